package harness

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

var peakResident = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// PeakMB is the most memory that the running process has had resident, in millions of bytes. It needs Linux.
func (p *Process) PeakMB(t testing.TB) float64 {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	require.NoError(t, err)
	found := peakResident.FindSubmatch(status)
	require.NotNil(t, found)
	kibibytes, err := strconv.ParseFloat(string(found[1]), 64)
	require.NoError(t, err)
	return kibibytes * 1024 / 1e6
}
