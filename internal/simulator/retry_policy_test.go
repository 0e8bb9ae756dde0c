package simulator

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestWaitsAreTheDocumentedOnes(t *testing.T) {
	var receipts time.Duration
	for _, wait := range policyOf(KindReceipt).waits {
		receipts += wait
	}
	assert.InDelta(t, 60, receipts.Minutes(), 5)
	assert.Equal(t, []time.Duration{2 * time.Second, 4 * time.Second}, policyOf(KindVoucher).waits)
	assert.Equal(t, []time.Duration{5 * time.Second, 30 * time.Second}, policyOf(KindPayment).waits)
}
