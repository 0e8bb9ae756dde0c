package config

// Doctor holds what only the checks need.
type Doctor struct{ NATSMonitorURLs []string }

// Declare implements Group.
func (d *Doctor) Declare(set *Set) {
	Add(set, &d.NATSMonitorURLs, webURLs, Spec{
		Name: "NATS_MONITOR_URL", Help: "`URLs` of the monitoring port of every NATS server, where doctor reads the fsync setting",
	})
}

func webURLs(text string) ([]string, error) {
	addresses, err := List(text)
	for i := 0; i < len(addresses) && err == nil; i++ {
		addresses[i], err = WebURL(addresses[i])
	}
	return addresses, err
}
