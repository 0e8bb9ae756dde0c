package uber

import (
	"context"
	"errors"
)

// CheckScope reports whether there is a token for the scope. It goes through
// the shared cache, so however often it is called, it keeps to Uber's limit.
func (e *Environment) CheckScope(ctx context.Context, scope string) error {
	_, err := e.tokens.get(ctx, scope, "")
	return err
}

// LacksScope reports whether Uber knows the app, but has not granted it the scope.
func LacksScope(err error) bool { return refusedWith(err, "invalid_scope") }

// WrongCredentials reports whether Uber refused the client id or secret.
func WrongCredentials(err error) bool { return refusedWith(err, "invalid_client") }

func refusedWith(err error, code string) bool {
	failure, ok := errors.AsType[*TokenError](err)
	return ok && failure.Code == code
}
