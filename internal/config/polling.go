package config

// Polling schedules the polls.
type Polling struct{ Interval string }

// Declare implements Group.
func (*Polling) Declare(*Set) {}
