package config

// Doctor holds what only the checks need.
type Doctor struct{ NATSMonitorURL string }

// Declare implements Group.
func (*Doctor) Declare(*Set) {}
