package console

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/embedded"
)

// These are the thresholds of the alert rule. A tenth of a very large disk is still plenty.
const (
	warnBelowShare = 0.1
	warnBelowBytes = 50 << 30
)

type disk struct {
	server     string
	free, size uint64
	err        error
}

// disks leaves out that of an external NATS, which does not tell its clients.
func (s *server) disks(ctx context.Context) (disks []disk) {
	if s.Doctor.EmbeddedNATS != nil {
		nats := disk{server: "nats"}
		nats.free, nats.size, nats.err = s.Doctor.EmbeddedNATS.Space()
		disks = append(disks, nats)
	}
	clickHouse := disk{server: "clickhouse"}
	if _, clickHouse.err = s.reachClickHouse(ctx); clickHouse.err == nil {
		clickHouse.free, clickHouse.size, clickHouse.err = s.Warehouse.Space(ctx)
	}
	return append(disks, clickHouse)
}

func (s *server) watchDisks(ctx context.Context) (checks []consoleapi.Check) {
	for _, each := range s.disks(ctx) {
		checks = append(checks, each.check())
	}
	return checks
}

func (d disk) check() consoleapi.Check {
	name := consoleapi.CheckName(d.server + "_disk")
	detail := fmt.Sprintf("%s of %s are free", humanize.IBytes(d.free), humanize.IBytes(d.size))
	switch {
	case d.err != nil:
		return name.Unknown(d.err.Error(), "")
	case d.free < embedded.RoomToRestart:
		return name.Failed("the disk of "+d.server+" is full: "+detail, "make room, but delete nothing of NATS or ClickHouse; Tallyhook then goes on by itself")
	case float64(d.free) < warnBelowShare*float64(d.size) && d.free < warnBelowBytes:
		return name.Warning("only "+detail, "make room or enlarge the disk before it is full")
	}
	return name.OK(detail)
}

var (
	diskFree = describeGauge("disk_free_bytes", "Free space on the disk of clickhouse, and of an embedded nats.", "server")
	diskSize = describeGauge("disk_size_bytes", "Size of that disk.", "server")
)

type diskCollector struct{ disks *cachedSample[[]disk] }

func newDiskCollector(s *server) diskCollector {
	return diskCollector{&cachedSample[[]disk]{measure: func(ctx context.Context) ([]disk, error) {
		ctx, cancel := context.WithTimeout(ctx, tallyTimeLimit)
		defer cancel()
		return s.disks(ctx), nil
	}}}
}

// Describe implements prometheus.Collector.
func (diskCollector) Describe(output chan<- *prometheus.Desc) {
	output <- diskFree
	output <- diskSize
}

// Collect implements prometheus.Collector.
func (d diskCollector) Collect(output chan<- prometheus.Metric) {
	disks, _ := d.disks.latest()
	for _, each := range disks {
		if each.err == nil {
			output <- prometheus.MustNewConstMetric(diskFree, prometheus.GaugeValue, float64(each.free), each.server)
			output <- prometheus.MustNewConstMetric(diskSize, prometheus.GaugeValue, float64(each.size), each.server)
		}
	}
}
