package events

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fxamacker/cbor/v2"
)

// A batch is BatchHeader followed by one or more CBOR items (RFC 8742), so
// items encoded apart are joined by appending bytes.
const (
	batchMagic   = "TH"
	batchVersion = 1
	// BatchHeader opens every batch: two magic bytes and the format version.
	BatchHeader = batchMagic + string(rune(batchVersion))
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

// DecodeBatch returns the items of a batch. They share no memory with it.
func DecodeBatch[T Item](batch []byte) ([]T, error) {
	if len(batch) < len(BatchHeader) || string(batch[:len(batchMagic)]) != batchMagic {
		return nil, errors.New("the message is not a Tallyhook batch")
	}
	if version := batch[len(batchMagic)]; version > batchVersion {
		return nil, fmt.Errorf("format version %d: %w", version, ErrNewerFormat)
	}
	var items []T
	for rest := batch[len(BatchHeader):]; len(rest) > 0; {
		var item T
		var err error
		if rest, err = decoder.UnmarshalFirst(rest, &item); err != nil {
			if _, unknown := errors.AsType[*cbor.UnknownFieldError](err); unknown {
				err = ErrNewerFormat
			}
			return nil, fmt.Errorf("item %d: %w", len(items)+1, err)
		}
		items = append(items, item)
	}
	return items, nil
}
