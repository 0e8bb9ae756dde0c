// Package backup copies the books of a running installation into one archive, and from there into another.
//
// An archive is the line "tallyhook backup 1" and then sections. Each section is
//
//	the length of its name, its count of items and the length of its data, as big-endian uint32s;
//	its name;
//	its data, compressed with Zstandard;
//	the SHA-256 of every byte of the archive before this one.
//
// So a section can be trusted as soon as it is read. The first is the Header, the last the end,
// and those between are parts of buckets, streams and tables.
package backup

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"
)

const (
	magic   = "tallyhook backup "
	version = "1"

	maxNameBytes = 512
	// maxDataBytes is above a full section plus the largest message that NATS carries.
	maxDataBytes = 96 << 20
)

// The kinds of sections. The name of a section is its kind, and for the last three a slash and what it is a part of.
const (
	headerKind = "header"
	endKind    = "end"
	// A failure takes the place of the end if the backup could not be finished. Its data is the reason.
	failureKind = "failure"
	bucketKind  = "bucket"
	streamKind  = "stream"
	tableKind   = "table"
)

// DamageError means that a file is not a whole archive that this release can read.
type DamageError struct{ Reason string }

func (e *DamageError) Error() string { return e.Reason }

// section is one piece of an archive.
type section struct {
	kind, name string
	items      uint32
	compressed []byte
}

type sectionWriter struct {
	output  io.Writer
	sum     hash.Hash
	encoder *zstd.Encoder
	buffer  []byte
	started bool
}

func newSectionWriter(output io.Writer) *sectionWriter {
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedFastest)) // These options are valid.
	sum := sha256.New()
	return &sectionWriter{output: io.MultiWriter(output, sum), sum: sum, encoder: encoder}
}

func (w *sectionWriter) write(name string, items uint32, data []byte) error {
	var head []byte
	if !w.started {
		head, w.started = []byte(magic+version+"\n"), true
	}
	w.buffer = w.encoder.EncodeAll(data, w.buffer[:0])
	for _, number := range []uint32{uint32(len(name)), items, uint32(len(w.buffer))} {
		head = binary.BigEndian.AppendUint32(head, number)
	}
	for _, piece := range [][]byte{append(head, name...), w.buffer} {
		if _, err := w.output.Write(piece); err != nil {
			return err
		}
	}
	_, err := w.output.Write(w.sum.Sum(nil))
	return err
}

type sectionReader struct {
	input   io.Reader
	sum     hash.Hash
	decoder *zstd.Decoder
	offset  int64
	// checksum is that of the last section, and so in the end that of the archive.
	checksum string
}

func newSectionReader(input io.Reader) (*sectionReader, error) {
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxDataBytes)) // These options are valid.
	sum := sha256.New()
	r := &sectionReader{input: io.TeeReader(input, sum), sum: sum, decoder: decoder}
	line, err := r.read(len(magic + version + "\n"))
	if _, damaged := errors.AsType[*DamageError](err); err != nil && !damaged {
		return nil, err
	}
	switch found, isArchive := strings.CutPrefix(string(line), magic); {
	case bytes.HasPrefix(line, []byte("\x1f\x8b")):
		return nil, &DamageError{"the file is compressed with gzip, and `tallyhook backup` makes no such file; unpack it, and if it is a copy of the data folder, start `tallyhook run` on that"}
	case !isArchive:
		return nil, &DamageError{"the file is not an archive that `tallyhook backup` made"}
	case err == nil && found == version+"\r":
		return nil, &DamageError{"the archive is damaged: it was copied as text, which changed its line ends"}
	case err == nil && found != version+"\n":
		return nil, &DamageError{"the archive has a format that this release does not know; restore it with the release that made it, or a later one"}
	}
	return r, err
}

// read grows its buffer as the bytes come, so that a damaged length takes no memory.
func (r *sectionReader) read(length int) ([]byte, error) {
	var buffer bytes.Buffer
	count, err := io.CopyN(&buffer, r.input, int64(length))
	if r.offset += count; errors.Is(err, io.EOF) {
		err = &DamageError{fmt.Sprintf("the archive is damaged: it is cut short after %d bytes", r.offset)}
	}
	return buffer.Bytes(), err
}

func (r *sectionReader) next() (next section, _ error) {
	damaged := &DamageError{fmt.Sprintf("the archive is damaged: the section at byte %d does not match its checksum", r.offset)}
	head, err := r.read(12)
	if err != nil {
		return next, err
	}
	nameBytes, dataBytes := binary.BigEndian.Uint32(head), binary.BigEndian.Uint32(head[8:])
	if nameBytes > maxNameBytes || dataBytes > maxDataBytes {
		return next, damaged
	}
	content, err := r.read(int(nameBytes + dataBytes))
	if err != nil {
		return next, err
	}
	wanted := r.sum.Sum(nil)
	stored, err := r.read(sha256.Size)
	if err != nil {
		return next, err
	}
	if !bytes.Equal(stored, wanted) {
		return next, damaged
	}
	r.checksum = hex.EncodeToString(stored)
	next.kind, next.name, _ = strings.Cut(string(content[:nameBytes]), "/")
	next.items, next.compressed = binary.BigEndian.Uint32(head[4:]), content[nameBytes:]
	return next, nil
}

func (r *sectionReader) data(of section) ([]byte, error) {
	data, err := r.decoder.DecodeAll(of.compressed, nil)
	if err != nil {
		return nil, &DamageError{"the archive is damaged: " + err.Error()}
	}
	return data, nil
}
