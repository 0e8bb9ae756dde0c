package simulator

import "sync/atomic"

// resource names one order, program or payment.
type resource struct {
	kind Kind
	id   string
}

// counters count requests on arrival, so refused and failed ones are included.
type counters struct {
	tokenRequests atomic.Int64
	fetches       atomic.Int64
	byKind        tally[Kind]
	byResource    tally[resource]
}

type tally[K comparable] struct{ counts syncMap[K, *atomic.Int64] }

func (t *tally[K]) add(key K) {
	count, ok := t.counts.load(key)
	if !ok {
		count = t.counts.loadOrStore(key, new(atomic.Int64))
	}
	count.Add(1)
}

func (t *tally[K]) get(key K) int {
	if count, ok := t.counts.load(key); ok {
		return int(count.Load())
	}
	return 0
}

func (s *Simulator) countFetch(target resource) {
	s.counters.fetches.Add(1)
	s.counters.byKind.add(target.kind)
	if !s.leftToFallback(target) {
		s.counters.byResource.add(target)
	}
}

// TokenRequests counts calls to both token endpoints, refused ones included.
func (s *Simulator) TokenRequests() int { return int(s.counters.tokenRequests.Load()) }

// Fetches counts GETs of orders, programs and payments, refused ones included.
func (s *Simulator) Fetches() int { return int(s.counters.fetches.Load()) }

// FetchesOfKind is the part of Fetches that asked for one kind of resource.
func (s *Simulator) FetchesOfKind(kind Kind) int { return s.counters.byKind.get(kind) }

// FetchesOf is the part of Fetches that asked for one resource. Orders left
// to a ReceiptFallback are not counted singly, so that they take no memory.
func (s *Simulator) FetchesOf(kind Kind, id string) int {
	return s.counters.byResource.get(resource{kind, id})
}
