package consoleapi

// SessionPath answers a GET with a Session.
const SessionPath = "/session"

// Session says who is calling.
type Session struct {
	Name string `json:"name"`
	Role string `json:"role"`
	// SignedIn is false on a console that asks nobody to sign in.
	SignedIn bool `json:"signed_in"`
}
