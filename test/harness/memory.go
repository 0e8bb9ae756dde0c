package harness

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
)

var peakResident = regexp.MustCompile(`VmHWM:\s+(\d+) kB`)

// PeakMB is the most memory that the process has had resident, in millions of
// bytes. It needs Linux, and is 0 once the process has ended.
func (p *Process) PeakMB() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	found := peakResident.FindSubmatch(status)
	if found == nil {
		return 0
	}
	kibibytes, _ := strconv.ParseFloat(string(found[1]), 64)
	return kibibytes * 1024 / 1e6
}
