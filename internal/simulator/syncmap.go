package simulator

import "sync"

// syncMap is a typed sync.Map. Reads take no lock, which keeps the simulator
// out of a benchmark's profile.
type syncMap[K comparable, V any] struct{ entries sync.Map }

func (m *syncMap[K, V]) load(key K) (V, bool) {
	entry, _ := m.entries.Load(key)
	value, ok := entry.(V)
	return value, ok
}

func (m *syncMap[K, V]) loadOrStore(key K, value V) V {
	entry, _ := m.entries.LoadOrStore(key, value)
	value, _ = entry.(V)
	return value
}

func (m *syncMap[K, V]) store(key K, value V) { m.entries.Store(key, value) }
func (m *syncMap[K, V]) delete(key K)         { m.entries.Delete(key) }
func (m *syncMap[K, V]) clear()               { m.entries.Clear() }
