package warehouse

import "github.com/ClickHouse/clickhouse-go/v2"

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
		one := &Warehouse{options: w.options, version: w.version}
		one.options.onlyHost = address
		if one.conn, err = one.options.open("", clickhouse.Settings{"async_insert": 0}); err != nil {
			return nil, err
		}
		hosts = append(hosts, Host{Address: address, Warehouse: one})
	}
	return hosts, nil
}
