//go:build samples

package uber

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// Uber's own example may not be redistributed, so it is read from a folder outside the repository.
func TestUbersExampleReceipt(t *testing.T) {
	folder := os.Getenv("PROVIDER_SAMPLES")
	require.NotEmpty(t, folder, "set PROVIDER_SAMPLES")
	body, err := os.ReadFile(filepath.Join(folder, "uber-order-receipt.partial.json"))
	require.NoError(t, err)

	receipt, err := orderRef{"00000000-0000-0000-0000-000000000000", "ORG_ID"}.readReceipt(events.Resource{Body: body}, defaultFormat)
	require.NoError(t, err)
	assert.Equal(t, []string{"rides", "completed", "UberX"}, []string{receipt.OrderType, receipt.Status, receipt.ProductName})
	assert.NotContains(t, []string{receipt.OrganizationName, receipt.ProgramName, receipt.EmployeeID, receipt.Email, receipt.City, receipt.Country}, "")
	assert.Equal(t, 2024, receipt.RequestedAt.Time().Year())
	assert.Nil(t, receipt.Amount, "the readable part of the example ends before the money")
	assert.Equal(t, receiptAmountPath+" is missing", receipt.Problem)
}
