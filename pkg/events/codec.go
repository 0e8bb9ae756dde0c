package events

import (
	"bytes"
	"errors"
	"fmt"
	"sync"

	"github.com/fxamacker/cbor/v2"
	"github.com/klauspost/compress/s2"
)

// A batch is two magic bytes, a format byte, and one or more CBOR items
// (RFC 8742), so items encoded apart are joined by appending bytes.
const (
	batchMagic = "TH"
	// BatchHeader opens a batch whose items follow as they are.
	BatchHeader = batchMagic + "\x01"
	// packedHeader opens a batch whose items are one S2 block.
	packedHeader = batchMagic + "\x02"
	// maxBatchBytes is the most that any NATS server carries.
	maxBatchBytes = 64 << 20
	spareBytes    = 256 << 10
)

// MaxRecipients bounds a distribution, whose rows travel in one record.
const MaxRecipients = 131072

// ErrNewerFormat marks a batch that a later release wrote. It is intact, and
// must be left for a reader that understands all of it.
var ErrNewerFormat = errors.New("the batch was written by a newer release")

// Item is what a batch can hold.
type Item interface{ Envelope | Record }

var decoder = func() cbor.DecMode {
	mode, err := cbor.DecOptions{
		// Skipping a field would lose a newer release's facts during a rolling upgrade.
		ExtraReturnErrors: cbor.ExtraDecErrorUnknownField,
		UTF8:              cbor.UTF8DecodeInvalid,
		MaxArrayElements:  MaxRecipients,
	}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

// Encode appends one item to the buffer.
func Encode[T Item](buffer *bytes.Buffer, item *T) error {
	return cbor.MarshalToBuffer(item, buffer)
}

// Pack returns a batch that begins with BatchHeader in a smaller form, or else
// as it is. It builds that form in the buffer, whose content it replaces.
func Pack(buffer *bytes.Buffer, batch []byte) []byte {
	items := batch[len(BatchHeader):]
	buffer.Reset()
	buffer.Grow(len(packedHeader) + s2.MaxEncodedLen(len(items)))
	buffer.WriteString(packedHeader)
	buffer.Write(s2.Encode(buffer.AvailableBuffer(), items))
	if buffer.Len() >= len(batch) {
		return batch
	}
	return buffer.Bytes()
}

// UnpackedSize is about how large a batch was before Pack.
func UnpackedSize(batch []byte) int {
	if block, packed := bytes.CutPrefix(batch, []byte(packedHeader)); packed {
		if size, err := s2.DecodedLen(block); err == nil {
			return size
		}
	}
	return len(batch)
}

var unpacked = sync.Pool{New: func() any { return new([]byte) }}

// DecodeBatch returns the items of a batch. They share no memory with it.
func DecodeBatch[T Item](batch []byte) ([]T, error) {
	if len(batch) < len(BatchHeader) || !bytes.HasPrefix(batch, []byte(batchMagic)) {
		return nil, errors.New("the message is not a Tallyhook batch")
	}
	switch header, rest := string(batch[:len(BatchHeader)]), batch[len(BatchHeader):]; header {
	case BatchHeader:
		return decodeItems[T](rest)
	case packedHeader:
		size := UnpackedSize(batch)
		if size > maxBatchBytes {
			return nil, errors.New("the batch claims an impossible size")
		}
		buffer := unpacked.Get().(*[]byte)
		defer unpacked.Put(buffer)
		if cap(*buffer) < size {
			// With room to spare, as the next batch is as likely to be a little larger.
			*buffer = make([]byte, 0, size+min(size, spareBytes))
		}
		var err error
		if *buffer, err = s2.Decode(*buffer, rest); err != nil {
			return nil, fmt.Errorf("unpack the batch: %w", err)
		}
		return decodeItems[T](*buffer)
	default:
		return nil, fmt.Errorf("format %d: %w", header[len(batchMagic)], ErrNewerFormat)
	}
}

func decodeItems[T Item](rest []byte) (items []T, err error) {
	for len(rest) > 0 {
		items = append(items, *new(T))
		if rest, err = decoder.UnmarshalFirst(rest, &items[len(items)-1]); err != nil {
			if _, unknown := errors.AsType[*cbor.UnknownFieldError](err); unknown {
				err = ErrNewerFormat
			}
			return nil, fmt.Errorf("item %d: %w", len(items), err)
		}
	}
	return items, nil
}
