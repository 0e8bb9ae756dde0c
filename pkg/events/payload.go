package events

import "strings"

// WithAnswer returns the payload with the body of its resource, if it has one, changed. The original keeps its own.
func (p Payload) WithAnswer(change func(body []byte) []byte) Payload {
	if p.Resource != nil {
		p.Resource = &Resource{Body: change(p.Resource.Body), FetchedAt: p.Resource.FetchedAt}
	}
	return p
}

// KeepKey sets Key on a stored event that is sent again, if erasure has changed the body that its key is a hash of.
func (e *Envelope) KeepKey(stored string) {
	if strings.HasPrefix(stored, "sha256:") && stored != BodyKey(e.Body) {
		e.Key = stored
	}
}
