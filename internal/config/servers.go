package config

import (
	"errors"
	"math"
	"regexp"
)

// NATS says how to reach the broker.
type NATS struct {
	URL, CredsFile, CAFile string
	StreamReplicas         int
	StreamMaxBytes         int64
}

// Declare implements Group.
func (n *NATS) Declare(set *Set) {
	Add(set, &n.URL, Text, Spec{Name: "NATS_URL", Secret: true, Help: "`URL` of NATS, or several with commas"})
	Add(set, &n.CredsFile, Text, Spec{Name: "NATS_CREDS_FILE", Help: "NATS credentials `file`"})
	Add(set, &n.CAFile, Text, Spec{Name: "NATS_CA_FILE", Help: "PEM `file` of the authorities to trust for NATS"})
	Add(set, &n.StreamReplicas, Between(1, 5), Spec{Name: "STREAM_REPLICAS", Help: "`number` of copies of each stream (new streams: 3 on a cluster, else 1)"})
	Add(set, &n.StreamMaxBytes, Size, Spec{Name: "STREAM_MAX_BYTES", Help: "`size` of each of the three streams (new streams: 2GiB)"})
}

// ClickHouse says how to reach the warehouse.
type ClickHouse struct{ URL, CAFile, Cluster string }

// Declare implements Group.
func (c *ClickHouse) Declare(set *Set) {
	Add(set, &c.URL, Text, Spec{Name: "CLICKHOUSE_URL", Secret: true, Help: "`URL` of ClickHouse, as clickhouse://user:password@host:9000"})
	Add(set, &c.CAFile, Text, Spec{Name: "CLICKHOUSE_CA_FILE", Help: "PEM `file` of the authorities to trust for ClickHouse; turns TLS on"})
	Add(set, &c.Cluster, clusterName, Spec{Name: "CLICKHOUSE_CLUSTER", Help: "`name` of a replicated cluster, as system.clusters has it; not for ClickHouse Cloud"})
}

func clusterName(text string) (string, error) {
	if !regexp.MustCompile(`^[\w.-]+$`).MatchString(text) {
		return "", errors.New("is not a name of letters, digits, dots, dashes and underscores")
	}
	return text, nil
}

// DataDir is where the embedded servers keep their data.
type DataDir struct{ Path string }

// Declare implements Group.
func (d *DataDir) Declare(set *Set) {
	Add(set, &d.Path, Text, Spec{Name: "DATA_DIR", Help: "`folder` of the embedded servers (default: tallyhook in your data folder)"})
}

// Engine configures the embedded ClickHouse.
type Engine struct {
	File, Checksum, Registry string
	Port, HTTPPort           int
}

// Declare implements Group.
func (e *Engine) Declare(set *Set) {
	port := Between(1, math.MaxUint16)
	Add(set, &e.File, Text, Spec{Name: "ENGINE_FILE", Help: "local `file` of the ClickHouse engine (.tgz or library), in place of the download"})
	Add(set, &e.Checksum, Text, Spec{Name: "ENGINE_CHECKSUM", Help: "sha512-… `checksum` of the engine's package, in place of the built-in or the published one"})
	Add(set, &e.Registry, Text, Spec{Name: "ENGINE_REGISTRY", Secret: true, Help: "`URL` of the npm registry to download the engine from (default: npm's own setting)"})
	Add(set, &e.Port, port, Spec{Name: "SQL_PORT", Help: "native `port` of the embedded ClickHouse (default: the last one used; at first 9000 if free)"})
	Add(set, &e.HTTPPort, port, Spec{Name: "SQL_HTTP_PORT", Help: "HTTP `port` of the embedded ClickHouse, for BI tools that need one (default: closed)"})
}
