package warehouse

// Host is one server of a URL that may list several. The driver would pick any of them for a statement.
type Host struct {
	Address string
	*Warehouse
}

// OpenHosts returns a pool for each host of the URL, in order. It does not connect. The caller closes the pools.
func (w *Warehouse) OpenHosts() (hosts []Host, _ error) {
	parsed, err := w.options.parse("", nil)
	if err != nil {
		return nil, err
	}
	for _, address := range parsed.Addr {
		one := &Warehouse{options: w.options, version: w.version, inCloud: w.inCloud, committing: w.committing}
		one.options.onlyHost = address
		if one.conn, err = one.options.open("", one.options.writerSettings()); err != nil {
			return nil, err
		}
		hosts = append(hosts, Host{Address: address, Warehouse: one})
	}
	return hosts, nil
}
