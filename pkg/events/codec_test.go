package events_test

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/tallyhook/tallyhook/pkg/events"
)

func encode[T events.Item](t require.TestingT, items ...T) []byte {
	batch := bytes.NewBufferString(events.BatchHeader)
	for i := range items {
		require.NoError(t, events.Encode(batch, &items[i]))
	}
	return batch.Bytes()
}

func TestAnyRecordsSurviveABatch(t *testing.T) {
	// Encode writes a map in any order.
	sorted, err := cbor.CanonicalEncOptions().EncMode()
	require.NoError(t, err)
	rapid.Check(t, func(t *rapid.T) {
		records := rapid.SliceOfN(rapid.Make[events.Record](), 1, 3).Draw(t, "records")
		want, err := sorted.Marshal(records)
		require.NoError(t, err)
		batch := encode(t, records...)
		for _, form := range [][]byte{batch, events.Pack(new(bytes.Buffer), batch)} {
			decoded, err := events.DecodeBatch[events.Record](form)
			require.NoError(t, err)
			got, err := sorted.Marshal(decoded)
			require.NoError(t, err)
			assert.Equal(t, want, got)
			assert.LessOrEqual(t, len(form), len(batch))
		}
	})
}

func TestABodyKeepsItsBytesAndCostsLittleMore(t *testing.T) {
	body := bytes.Repeat([]byte{0xff, 0, '"', '\\'}, 200_000)
	batch := encode(t, events.Envelope{Source: events.SourceReceipt, ReceivedAt: 1, Body: body})
	decoded, err := events.DecodeBatch[events.Envelope](batch)
	require.NoError(t, err)
	assert.Less(t, len(batch), len(body)+64)
	clear(batch)
	assert.Equal(t, body, decoded[0].Body)
}

// These bytes are what released versions have left in users' streams.
func TestFormatOneStaysReadable(t *testing.T) {
	stored, err := hex.DecodeString("544801" + "a6" + "016772656365697074" + "021b0006400000000000" + "03427b7d" +
		"04a201425b5d0207" + "05a401020203030404" + "05" + "0606")
	require.NoError(t, err)
	want := events.Envelope{
		Source: events.SourceReceipt, ReceivedAt: 0x0006400000000000, Body: []byte("{}"),
		Resource:   &events.Resource{Body: []byte("[]"), FetchedAt: 7},
		Retry:      &events.Retry{Attempts: 2, NotBefore: 3, FailingSince: 4, MissingSince: 5},
		ReplayedAt: 6,
	}
	decoded, err := events.DecodeBatch[events.Envelope](stored)
	require.NoError(t, err)
	assert.Equal(t, []events.Envelope{want}, decoded)
	assert.Equal(t, stored, encode(t, want))
}

func TestFormatTwoStaysReadable(t *testing.T) {
	// 25 bytes unpacked: nine as they are, then a copy of 16 from one byte back.
	stored, err := hex.DecodeString("544802" + "19" + "20" + "a3016002000352" + "7878" + "3e0100")
	require.NoError(t, err)
	decoded, err := events.DecodeBatch[events.Envelope](stored)
	require.NoError(t, err)
	assert.Equal(t, []events.Envelope{{Body: bytes.Repeat([]byte("x"), 18)}}, decoded)

	batch := encode(t, slices.Repeat(decoded, 100)...)
	packed := events.Pack(new(bytes.Buffer), batch)
	assert.Less(t, len(packed), len(batch)/10)
	assert.InDelta(t, len(batch), events.UnpackedSize(packed), 3)
}

func TestANewerBatchIsToldFromADamagedOne(t *testing.T) {
	newField, err := cbor.Marshal(map[int]string{1: "receipt", 99: "from a later release"})
	require.NoError(t, err)
	for _, newer := range [][]byte{[]byte("TH\x03"), append([]byte(events.BatchHeader), newField...)} {
		_, err := events.DecodeBatch[events.Envelope](newer)
		assert.ErrorIs(t, err, events.ErrNewerFormat)
	}
	whole := encode(t, events.Envelope{Body: []byte("body")})
	for _, damaged := range [][]byte{nil, []byte(`{"json":true}`), whole[:len(whole)-1], []byte("TH\x02\x09cut"), []byte("TH\x02\xff\xff\xff\x7f")} {
		_, err := events.DecodeBatch[events.Envelope](damaged)
		require.Error(t, err)
		assert.NotErrorIs(t, err, events.ErrNewerFormat)
	}
}

func FuzzDecodeBatch(f *testing.F) {
	f.Add(encode(f, events.Record{Delivery: events.Delivery{EventKey: "key"}, Facts: events.Facts{Receipt: &events.Receipt{OrderID: "o"}}}))
	f.Add(events.Pack(new(bytes.Buffer), encode(f, make([]events.Record, 20)...)))
	f.Fuzz(func(t *testing.T, batch []byte) {
		records, err := events.DecodeBatch[events.Record](batch)
		if err != nil {
			return
		}
		again, err := events.DecodeBatch[events.Record](encode(t, records...))
		require.NoError(t, err)
		assert.Len(t, again, len(records))
	})
}
