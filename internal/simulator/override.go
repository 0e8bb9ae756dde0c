package simulator

import (
	"cmp"
	"net/http"
)

// Reply is an answer that is served exactly as given.
type Reply struct {
	// Status defaults to 200, or to 302 when RedirectTo is set.
	Status     int
	Body       []byte
	RedirectTo string
}

// Override answers authenticated fetches of one order, program or payment
// with reply, in either environment, whether or not the resource exists.
func (s *Simulator) Override(kind Kind, id string, reply Reply) {
	s.overrides.store(resource{kind, id}, reply)
}

// ClearOverride undoes Override.
func (s *Simulator) ClearOverride(kind Kind, id string) { s.overrides.delete(resource{kind, id}) }

func (s *Simulator) serveOverride(w http.ResponseWriter, target resource) (served bool) {
	reply, ok := s.overrides.load(target)
	if !ok {
		return false
	}
	status := http.StatusOK
	if reply.RedirectTo != "" {
		w.Header().Set("Location", reply.RedirectTo)
		status = http.StatusFound
	}
	writeJSON(w, cmp.Or(reply.Status, status), reply.Body)
	return true
}
