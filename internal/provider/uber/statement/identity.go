package statement

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"time"

	"github.com/tallyhook/tallyhook/pkg/events"
)

// identity is what is left of a transaction however its file was saved. Stored
// keys are made of it, so the recipe never changes.
type identity [16]byte

// identify takes the time to the minute, as spreadsheets drop the seconds.
func identify(environment string, line *events.StatementLine) identity {
	minute := line.BookedAt.Time().Truncate(time.Minute).Unix()
	recipe := make([]byte, 0, 128)
	for _, text := range []string{environment, cmp.Or(line.OrderID, line.Reference), line.TransactionType, line.Currency} {
		recipe = append(binary.AppendUvarint(recipe, uint64(len(text))), text...)
	}
	sum := sha256.Sum256(binary.AppendVarint(binary.AppendVarint(recipe, minute), int64(line.Amount)))
	return identity(sum[:len(identity{})])
}

// key tells the identical lines of one file apart by their number.
func (id identity) key(occurrence uint32) string { return fmt.Sprintf("%x-%d", id[:], occurrence) }

func (id identity) fingerprint() uint64 { return binary.BigEndian.Uint64(id[:]) }

// contentSum names a set of lines, whatever their order.
type contentSum struct{ high, low uint64 }

func (s *contentSum) add(id identity) {
	s.high += binary.BigEndian.Uint64(id[:8])
	s.low += binary.BigEndian.Uint64(id[8:])
}

func (s *contentSum) id() string {
	return hex.EncodeToString(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, s.high), s.low))
}
