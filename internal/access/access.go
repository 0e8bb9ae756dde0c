// Package access says who may call which route of the console, and records what they change.
package access

import "context"

// Role is a set of rights. Each role has the rights of those before it.
type Role int

// The roles. The zero value is no role, and opens nothing.
const (
	// Viewer reads dashboards and views.
	Viewer Role = iota + 1
	// Finance also imports, explains, closes and exports.
	Finance
	// Administrator may do everything.
	Administrator
)

func (r Role) String() string {
	return [...]string{"none", "viewer", "finance", "administrator"}[r]
}

// Identity is a person or a script.
type Identity struct {
	Name string
	Role Role
}

// The callers that have no name of their own.
var (
	// ConsoleToken is whoever has TALLYHOOK_CONSOLE_TOKEN.
	ConsoleToken = Identity{Name: "console-token", Role: Administrator}
	// Local is whoever uses a console on loopback that asks for no sign-in.
	Local = Identity{Name: "local", Role: Administrator}
)

type callerKey struct{}

type caller struct {
	Identity
	recorder *Recorder
}

// Caller returns who is calling. Outside a request, and outside Recorder.As, that is nobody.
func Caller(ctx context.Context) Identity {
	found, _ := ctx.Value(callerKey{}).(caller)
	return found.Identity
}

// Actor names who is calling. In a handler, pass c.Request.Context().
func Actor(ctx context.Context) string { return Caller(ctx).Name }
