package bench

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// watchSteal has a benchmark say how much processor time a hypervisor withheld from it.
// Beyond a few per cent, its figures are those of the machine's neighbours.
func watchSteal(b *testing.B) {
	stolenBefore, allBefore := processorTicks(b)
	b.Cleanup(func() {
		stolen, all := processorTicks(b)
		b.ReportMetric(100*(stolen-stolenBefore)/(all-allBefore), "stolen-%")
	})
}

func processorTicks(b *testing.B) (stolen, all float64) {
	statistics, err := os.ReadFile("/proc/stat")
	require.NoError(b, err)
	// These run from user to steal, which is the last.
	for _, field := range strings.Fields(string(statistics))[1:9] {
		stolen, err = strconv.ParseFloat(field, 64)
		require.NoError(b, err)
		all += stolen
	}
	return stolen, all
}
