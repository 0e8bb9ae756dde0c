package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/tallyhook/tallyhook/internal/config"
)

// Token is a bearer token, and whom it stands for.
type Token struct {
	Identity
	Secret string
}

// Tokens are the tokens that a console takes.
type Tokens []Token

// Find takes as long for a secret that is nearly right as for any other.
func (t Tokens) Find(secret string) (identity Identity, found bool) {
	offered := sha256.Sum256([]byte(secret))
	for _, token := range t {
		if wanted := sha256.Sum256([]byte(token.Secret)); subtle.ConstantTimeCompare(offered[:], wanted[:]) == 1 {
			identity, found = token.Identity, true
		}
	}
	return identity, found
}

// Declare implements config.Group. It adds the named tokens of each role.
func (t *Tokens) Declare(set *config.Set) {
	for _, list := range []struct {
		setting string
		role    Role
	}{{"CONSOLE_VIEWER_TOKENS", Viewer}, {"CONSOLE_FINANCE_TOKENS", Finance}, {"CONSOLE_ADMIN_TOKENS", Administrator}} {
		config.Add(set, t, func(text string) (Tokens, error) { return t.with(text, list.role) },
			config.Spec{Name: list.setting, Secret: true, Help: "`name:token` pairs that open the console with the role " + list.role.String()})
	}
}

var tokenName = regexp.MustCompile(`^[\pL\pN][\pL\pN ._@+-]*$`)

// with adds a list of name:token. An error quotes no part of an entry, since any part may be the token.
func (t Tokens) with(list string, role Role) (Tokens, error) {
	entries, err := config.List(list)
	for i, entry := range entries {
		name, secret, _ := strings.Cut(entry, ":")
		name, secret = strings.TrimSpace(name), strings.TrimSpace(secret)
		switch _, taken := t.Find(secret); {
		case secret == "" || utf8.RuneCountInString(name) > 100 || !tokenName.MatchString(name):
			return t, fmt.Errorf("has an entry (number %d) that is not name:token; a name has letters, digits, spaces and . _ @ + -", i+1)
		case name == ConsoleToken.Name || name == Local.Name:
			return t, fmt.Errorf("has an entry (number %d) with a name that Tallyhook uses itself", i+1)
		case taken:
			return t, fmt.Errorf("has an entry (number %d) whose token is used twice; give each name its own", i+1)
		}
		t = append(t, Token{Identity: Identity{Name: name, Role: role}, Secret: secret})
	}
	return t, err
}
