package books

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/internal/broker"
	"github.com/tallyhook/tallyhook/internal/consoleapi"
	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
)

// stores is a model of both stores, on which any number of sinks take single steps of a checkpoint, or die.
type stores struct {
	nats       identity
	clickHouse warehouse.Checkpoint
	begun      []uint64
	written    []uint64
}

func (s *stores) advance(t *rapid.T) {
	take := func(numbers *[]uint64) (number uint64) {
		if len(*numbers) > 0 {
			index := rapid.IntRange(0, len(*numbers)-1).Draw(t, "sink")
			number, (*numbers)[index] = (*numbers)[index], 0
		}
		return number
	}
	for _, step := range rapid.SliceOfN(rapid.IntRange(0, 2), 0, 12).Draw(t, "steps") {
		switch step {
		case 0:
			s.nats.Begun++
			s.begun = append(s.begun, s.nats.Begun)
		case 1:
			number := take(&s.begun)
			s.clickHouse.Number, s.written = max(s.clickHouse.Number, number), append(s.written, number)
		case 2:
			s.nats.Done = max(s.nats.Done, take(&s.written))
		}
	}
}

func (s *stores) completeCheckpoint() {
	s.nats.Begun++
	s.clickHouse.Number, s.nats.Done = s.nats.Begun, s.nats.Begun
}

func TestNoOrderOfStepsRaisesAFalseAlarmOrHidesALoss(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := stores{nats: identity{ID: "ours"}, clickHouse: warehouse.Checkpoint{BooksID: "ours"}}
		s.advance(t)
		before := s.nats
		s.advance(t)
		last := s.clickHouse
		s.advance(t)
		require.Contains(t, []Verdict{New, Match}, judge(before, last, s.nats, nil))

		backup := s
		s.advance(t)
		s.completeCheckpoint()
		s.advance(t)
		require.Contains(t, []Verdict{ClickHouseOlder, ClickHouseEmpty}, judge(s.nats, backup.clickHouse, s.nats, nil))
		require.Equal(t, NATSOlder, judge(backup.nats, s.clickHouse, backup.nats, nil))
	})
}

func TestKeeper(t *testing.T) {
	store := teststack.Warehouse(t)
	open := func(t *testing.T, nats *broker.Broker) *Keeper {
		keeper, err := Open(t.Context(), Options{Broker: nats, Warehouse: store.Warehouse, Ledgers: []string{"KV_LEDGER"}})
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, keeper.Close()) })
		return keeper
	}
	addToLedger := func(t *testing.T, nats *broker.Broker) {
		ledger, err := nats.Bucket(t.Context(), "LEDGER")
		require.NoError(t, err)
		_, err = ledger.PutString(t.Context(), "key", "value")
		require.NoError(t, err)
	}
	// expect has a sink write, and compares what follows with the verdict's rules.
	expect := func(t *testing.T, keeper *Keeper, verdict Verdict, written, trusted bool) {
		t.Helper()
		var inserted bool
		err := keeper.Write(t.Context(), func(*warehouse.Warehouse) error { inserted = true; return nil })
		assert.Equal(t, written, inserted, err)
		finding, err := keeper.Compare(t.Context())
		require.NoError(t, err)
		require.Equal(t, verdict, finding.Verdict)
		assert.Equal(t, trusted, keeper.TrustLedgers(t.Context()) == nil)
	}
	nats := teststack.Broker(t)
	keeper := open(t, nats)

	t.Run("an empty ledger is trusted once a sink has seen that the books are new", func(t *testing.T) {
		addToLedger(t, nats) // A payment that is registered meanwhile proves nothing.
		require.Error(t, keeper.TrustLedgers(t.Context()))
		require.NoError(t, keeper.Tend(t.Context()))
		expect(t, keeper, Match, true, true)
	})

	t.Run("the ledger of an earlier release is trusted at once", func(t *testing.T) {
		earlier := teststack.Broker(t)
		addToLedger(t, earlier)
		assert.NoError(t, open(t, earlier).TrustLedgers(t.Context()))
	})

	t.Run("sinks that work at once raise no alarm", func(t *testing.T) {
		var sinks errgroup.Group
		for range 3 {
			sink := open(t, nats)
			sinks.Go(func() (err error) {
				for i := 0; i < 8 && err == nil; i++ {
					err = sink.Write(t.Context(), func(*warehouse.Warehouse) error { return nil })
					assert.Equal(t, consoleapi.CheckOK, sink.Check(t.Context()).Result)
				}
				return err
			})
		}
		require.NoError(t, sinks.Wait())
	})

	t.Run("a ledger that was deleted stays suspect, however much is written to it", func(t *testing.T) {
		require.NoError(t, nats.JetStream().DeleteKeyValue(t.Context(), "LEDGER"))
		expect(t, keeper, NATSOlder, true, false)
		addToLedger(t, nats)
		addToLedger(t, nats)
		expect(t, keeper, NATSOlder, true, false)
		require.NoError(t, keeper.Accept(t.Context(), ""))
		expect(t, keeper, Match, true, true)
	})

	t.Run("a restore is a trouble until it ends", func(t *testing.T) {
		require.NoError(t, keeper.BeginRestore(t.Context(), "archived"))
		expect(t, keeper, Restoring, true, false)
		require.NoError(t, keeper.Accept(t.Context(), "archived"))
		assert.Equal(t, checkName.OK("NATS and ClickHouse hold the books archived"), keeper.Check(t.Context()))
	})

	t.Run("foreign books are not written to, and the doubt ends with the mistake", func(t *testing.T) {
		require.NoError(t, store.WriteCheckpoint(t.Context(), warehouse.Checkpoint{Number: 1000, BooksID: "theirs"}))
		expect(t, keeper, Foreign, false, false)
		assert.Contains(t, keeper.Check(t.Context()).Advice, "tallyhook books accept")
		require.NoError(t, store.Conn().Exec(t.Context(), "DELETE FROM tallyhook_store.books WHERE books_id = 'theirs'"))
		expect(t, keeper, Match, true, true)
	})

	t.Run("a ClickHouse that lost everything is written to once that is accepted", func(t *testing.T) {
		for _, database := range []string{warehouse.Database, warehouse.StoreDatabase} {
			require.NoError(t, store.Conn().Exec(t.Context(), "DROP DATABASE "+database+" SYNC"))
		}
		expect(t, keeper, ClickHouseEmpty, false, true)
		require.NoError(t, keeper.Accept(t.Context(), ""))
		expect(t, keeper, Match, true, true)
	})
}
