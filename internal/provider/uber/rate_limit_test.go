package uber

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnUrgentRequestOvertakesTheQueueWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limit, began := newRateLimit(10), time.Now()
		var receipts sync.WaitGroup
		var sent atomic.Int32
		for range 400 {
			receipts.Go(func() {
				assert.NoError(t, limit.wait(t.Context(), false))
				sent.Add(1)
			})
		}
		synctest.Wait()
		require.NoError(t, limit.wait(t.Context(), true))
		assert.LessOrEqual(t, sent.Load(), int32(2))

		receipts.Wait()
		assert.InDelta(t, 40, time.Since(began).Seconds(), 0.01, "401 requests at 10 a second, on the test's own clock")
	})
}
