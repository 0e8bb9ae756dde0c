package simulator

import (
	"cmp"
	"net/http"
	"slices"
)

// uberRoute is one endpoint behind Uber's bearer tokens. To add one, write a
// method that returns its uberRoute and list it in UberHandler: faults and
// the token and scope checks come before serve is called.
type uberRoute struct {
	pattern string
	api     uberAPI
	// fetches is set on the GET of a resource, named by {id} in the pattern.
	// It turns on the counters and Override.
	fetches Kind
	serve   func(w http.ResponseWriter, r *http.Request, environment Environment)
}

// uberAPI is what the endpoints of one Uber product have in common.
type uberAPI struct {
	// scopes lists those of which a token needs one.
	scopes []string
	// errorCodes is by HTTP status. The code of 500 serves for any other.
	errorCodes map[int]string
}

type uberError struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (a uberAPI) refuse(w http.ResponseWriter, status int, message string) {
	code := cmp.Or(a.errorCodes[status], a.errorCodes[http.StatusInternalServerError])
	writeJSON(w, status, render(uberError{code, message}))
}

type uberKey struct {
	environment Environment
	id          string
}

type uberResource struct {
	organizationID string
	body           []byte
}

// UberHandler returns Uber's API and token endpoint for one environment.
func (s *Simulator) UberHandler(environment Environment) http.Handler {
	environment = environment.orProduction()
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+tokenPath, func(w http.ResponseWriter, r *http.Request) {
		s.serveToken(w, r, environment)
	})
	for _, route := range slices.Concat([]uberRoute{s.receiptRoute(), s.programRoute()}, s.voucherAdminRoutes(), s.refundRoutes()) {
		mux.Handle(route.pattern, s.guardUber(route, environment))
	}
	return mux
}

func (s *Simulator) guardUber(route uberRoute, environment Environment) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		target := resource{route.fetches, r.PathValue("id")}
		if route.fetches != "" {
			s.countFetch(target)
		}
		if status := s.uberFault.inject(r.Context()); status != 0 {
			route.api.refuse(w, status, "Simulated outage")
			return
		}
		granted, ok := s.tokens.authenticate(r, environment)
		switch {
		case !ok:
			route.api.refuse(w, http.StatusUnauthorized, "The token is missing, expired, revoked or of another environment")
		case !granted.allowsAny(route.api.scopes):
			route.api.refuse(w, http.StatusForbidden, "The token lacks the scope "+route.api.scopes[0])
		case !s.serveOverride(w, target):
			route.serve(w, r, environment)
		}
	}
}

func (s *Simulator) uberURL(environment Environment) string {
	if environment == Sandbox {
		return s.urls.UberSandbox
	}
	return s.urls.Uber
}
