package harness

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

// PortOf returns the port of an address such as FreeAddress gives.
func PortOf(t testing.TB, address string) int {
	t.Helper()
	parsed, err := netip.ParseAddrPort(address)
	require.NoError(t, err)
	return int(parsed.Port())
}
