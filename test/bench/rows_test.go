package bench

import (
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/test/harness"
)

var recordsStored = regexp.MustCompile(`(?m)^tallyhook_sink_batch_records_sum (\S+)$`)

// awaitReceipts returns when SQL first finds them all. Until the sink's own count is
// reached it watches that, as counting rows over and over would take a core.
func (l load) awaitReceipts(b *testing.B, metricsURL string, sql teststack.Querier, count int) time.Time {
	for stored, movedAt := 0.0, time.Now(); stored < float64(count); time.Sleep(100 * time.Millisecond) {
		_, metrics := harness.Get(b, metricsURL+"/metrics")
		latest, err := strconv.ParseFloat(recordsStored.FindStringSubmatch(metrics)[1], 64)
		require.NoError(b, err)
		if latest > stored {
			stored, movedAt = latest, time.Now()
		}
		require.Less(b, time.Since(movedAt), teststack.Patience, "the pipeline stands still at %.0f of %d", stored, count)
	}
	sql.Await(b, "SELECT count() FROM receipts", strconv.Itoa(count))
	ended := time.Now()
	require.Equal(b, []string{l.checksum(count).String()}, sql.Rows(b, "SELECT sum(amount) FROM receipts"))
	return ended
}

// maxRoleMB is the most memory that any role may take.
const maxRoleMB = 150.0

// report shows the figures of a measure in place of its time, and holds each peak of memory to its limit.
func report(b *testing.B, figures map[string]float64) {
	b.ReportMetric(0, "ns/op")
	for unit, figure := range figures {
		require.Positive(b, figure, unit)
		b.ReportMetric(figure, unit)
		if strings.HasSuffix(unit, "-peak-MB") && figure > maxRoleMB {
			b.Errorf("%s is %.0f, over the limit of %.0f", unit, figure, maxRoleMB)
		}
	}
}
