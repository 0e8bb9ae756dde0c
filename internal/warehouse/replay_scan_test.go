package warehouse_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/teststack"
	"github.com/tallyhook/tallyhook/internal/warehouse"
	"github.com/tallyhook/tallyhook/pkg/events"
)

func TestReplayScanGivesTheSameRowsAtAnyPageSize(t *testing.T) {
	store := teststack.Warehouse(t)
	start := time.Date(2025, 1, 31, 23, 59, 58, 0, time.UTC)
	at := func(second int) time.Time { return start.Add(time.Duration(second) * time.Second) }
	const odd = "b'\\\n?$1{x:String}"
	record := func(source events.Source, key string, received int, fetched time.Time, state events.State) events.Record {
		payload := &events.Payload{Body: []byte("body of " + key)}
		if !fetched.IsZero() {
			payload.Resource = &events.Resource{Body: []byte("answer"), FetchedAt: events.At(fetched)}
		}
		return events.Record{Payload: payload, Delivery: events.Delivery{
			Source: source, EventKey: key, ReceivedAt: events.At(at(received)), UpdatedAt: events.At(at(received)), State: state, Attempts: 3,
		}}
	}
	records := []events.Record{
		record("receipt", "a", 0, time.Time{}, events.StatePending),
		record("receipt", odd, 0, time.Time{}, events.StateDead),
		record("voucher", "a", 0, time.Time{}, events.StateDead),
		record("receipt", odd, 2, time.Time{}, events.StateDead),
		record("receipt", "a", 3, at(4), events.StateStored),
		record("receipt", "a", 3, at(5), events.StateStored),
	}
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(records...)))

	scanAll := func(scan *warehouse.ReplayScan) (rows []string) {
		for !scan.Done() {
			page, err := scan.Next(t.Context())
			require.NoError(t, err)
			for _, row := range page {
				payloads, err := store.ReadPayloads(t.Context(), []warehouse.PayloadKey{row.PayloadKey})
				require.NoError(t, err)
				assert.Equal(t, "body of "+row.EventKey, string(payloads[row.PayloadKey].Body))
				assert.EqualValues(t, 3, row.Attempts)
				rows = append(rows, fmt.Sprintf("%s %.1s %s lead=%t fetched=%t",
					row.Source, row.EventKey, time.UnixMicro(row.Received).Sub(start), row.Lead, row.EventFetched))
			}
		}
		return rows
	}
	all := []string{
		"receipt a 0s lead=false fetched=true",
		"receipt b 0s lead=true fetched=false",
		"voucher a 0s lead=true fetched=false",
		"receipt b 2s lead=false fetched=false",
		"receipt a 3s lead=true fetched=true",
		"receipt a 3s lead=false fetched=true",
	}
	for _, pageRows := range []int{1, 3, 100} {
		assert.Equal(t, all, scanAll(store.ScanForReplay(warehouse.ReplaySelection{}, pageRows)), pageRows)
	}
	assert.Equal(t, all[1:4], scanAll(store.ScanForReplay(warehouse.ReplaySelection{Dead: true}, 2)))
	assert.Equal(t, all[2:3], scanAll(store.ScanForReplay(warehouse.ReplaySelection{Source: "voucher"}, 2)))
	assert.Equal(t, []string{all[1], all[3]}, scanAll(store.ScanForReplay(warehouse.ReplaySelection{Keys: []string{odd}}, 2)))
	assert.Equal(t, []string{"receipt b 2s lead=true fetched=false"},
		scanAll(store.ScanForReplay(warehouse.ReplaySelection{Since: at(2), Until: at(3)}, 2)), "the first copy in the range leads")

	scan := store.ScanForReplay(warehouse.ReplaySelection{}, 2)
	require.NoError(t, store.Insert(t.Context(), warehouse.OneBatch(record("receipt", odd, 2, time.Now().Add(time.Millisecond), events.StateStored))))
	assert.Equal(t, all, scanAll(scan), "a fetch that the replay causes is not replayed in turn")
}
