package schedule

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
)

func TestSchedule(t *testing.T) {
	bucket, err := teststack.Broker(t).Bucket(t.Context(), "SCHEDULES")
	require.NoError(t, err)
	hourly := func(key string) Schedule {
		return Schedule{Bucket: bucket, Key: key, Interval: time.Hour}
	}
	read := func(t *testing.T, s Schedule) *turn {
		turn, err := s.read(t.Context())
		require.NoError(t, err)
		return turn
	}
	succeed := func(context.Context, uint64) bool { return true }

	t.Run("the first round is an interval after the first start, whatever restarts", func(t *testing.T) {
		first := read(t, hourly("fresh"))
		assert.Greater(t, first.dueIn(), 50*time.Minute)
		assert.True(t, first.Began.Equal(read(t, hourly("fresh")).Began))
	})

	t.Run("of replicas that race, one runs the round, and missed rounds are not made up for", func(t *testing.T) {
		overdue := read(t, hourly("race"))
		overdue.Began = overdue.Began.AddDate(0, 0, -3)
		require.NoError(t, overdue.save(t.Context()))
		turns := make([]*turn, 8)
		for i := range turns {
			turns[i] = read(t, hourly("race"))
			require.LessOrEqual(t, turns[i].dueIn(), time.Duration(0))
		}
		var rounds atomic.Int32
		var replicas sync.WaitGroup
		for _, turn := range turns {
			replicas.Go(func() { _ = turn.take(t.Context(), func(context.Context, uint64) bool { rounds.Add(1); return true }) })
		}
		replicas.Wait()
		assert.EqualValues(t, 1, rounds.Load())
		after := read(t, hourly("race"))
		assert.EqualValues(t, 1, after.Round)
		assert.Greater(t, after.dueIn(), 50*time.Minute)
	})

	t.Run("only a good round moves the last success", func(t *testing.T) {
		began := read(t, hourly("success")).LastSuccess
		require.NoError(t, read(t, hourly("success")).take(t.Context(), func(context.Context, uint64) bool { return false }))
		assert.True(t, read(t, hourly("success")).LastSuccess.Equal(began))
		require.NoError(t, read(t, hourly("success")).take(t.Context(), succeed))
		assert.True(t, read(t, hourly("success")).LastSuccess.After(began))
	})

	t.Run("a round that outlasts the interval holds the others off", func(t *testing.T) {
		eager := Schedule{Bucket: bucket, Key: "long"}
		var during *turn
		require.NoError(t, read(t, eager).take(t.Context(), func(ctx context.Context, _ uint64) bool {
			during, _ = eager.read(ctx)
			return true
		}))
		require.NotNil(t, during)
		assert.Positive(t, during.dueIn())
		assert.LessOrEqual(t, read(t, eager).dueIn(), time.Duration(0))
	})

	t.Run("a replica that has lost its lease ends its round", func(t *testing.T) {
		brief := Schedule{Bucket: bucket, Key: "lost", otherLease: 6 * time.Second}
		err := read(t, brief).take(t.Context(), func(ctx context.Context, _ uint64) bool {
			_, err := bucket.Put(ctx, brief.Key, []byte(`{"round":7}`))
			assert.NoError(t, err)
			<-ctx.Done()
			return false
		})
		require.Error(t, err)
		assert.EqualValues(t, 7, read(t, brief).Round)
	})

	t.Run("a damaged entry does not stop the work", func(t *testing.T) {
		for _, value := range []string{"?", `{"began":"2999-01-01T00:00:00Z"}`} {
			_, err := bucket.Put(t.Context(), "damaged", []byte(value))
			require.NoError(t, err)
			assert.LessOrEqual(t, read(t, hourly("damaged")).dueIn(), time.Hour)
		}
	})
}
