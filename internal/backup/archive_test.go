package backup

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tallyhook/tallyhook/internal/consoleapi"
)

func smallArchive(t testing.TB) []byte {
	var archive bytes.Buffer
	sections := newSectionWriter(&archive)
	require.NoError(t, sections.write(headerKind, 0, []byte(`{"books_id":"a","columns":{"receipts":["order_id"]}}`)))
	require.NoError(t, sections.write(tableKind+"/receipts", 2, []byte("first\nsecond\n")))
	require.NoError(t, sections.write(endKind, 0, nil))
	return archive.Bytes()
}

func verify(archive []byte) (consoleapi.Archive, error) {
	reader, err := NewReader(bytes.NewReader(archive))
	if err != nil {
		return consoleapi.Archive{}, err
	}
	return reader.Verify("", func(consoleapi.Step) {})
}

func TestEveryCutAndEveryChangedByteIsNoticed(t *testing.T) {
	whole := smallArchive(t)
	summary, err := verify(whole)
	require.NoError(t, err)
	require.EqualValues(t, 2, summary.Rows)
	for at := range whole {
		changed := bytes.Clone(whole)
		changed[at] ^= 0x10
		for _, damaged := range [][]byte{whole[:at], changed} {
			_, err := verify(damaged)
			assert.ErrorAs(t, err, new(*DamageError), "byte %d", at)
		}
	}
}

func FuzzArchive(f *testing.F) {
	whole := smallArchive(f)
	f.Add(whole)
	f.Fuzz(func(t *testing.T, archive []byte) {
		_, err := verify(archive)
		assert.Equal(t, bytes.Equal(archive, whole), err == nil, err)
	})
}
