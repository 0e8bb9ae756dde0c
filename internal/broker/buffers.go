package broker

import (
	"bytes"
	"sync"
)

// maxKeptBytes lets go of a buffer that grew for one of the rare huge items.
const maxKeptBytes = 2 << 20

var (
	// itemBuffers are apart from those of batches, or all would grow to the size of a batch.
	itemBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}
	// batchBuffers is no sync.Pool, which would lose some of these few at every collection.
	batchBuffers = make(chan *bytes.Buffer, 6)
)

func takeItemBuffer() *bytes.Buffer { return itemBuffers.Get().(*bytes.Buffer) }

func releaseItemBuffer(buffer *bytes.Buffer) {
	if buffer.Cap() <= maxKeptBytes {
		buffer.Reset()
		itemBuffers.Put(buffer)
	}
}

func takeBatchBuffer() *bytes.Buffer {
	select {
	case buffer := <-batchBuffers:
		return buffer
	default:
		return new(bytes.Buffer)
	}
}

func releaseBatchBuffer(buffer *bytes.Buffer) {
	if buffer.Cap() > maxKeptBytes {
		return
	}
	buffer.Reset()
	select {
	case batchBuffers <- buffer:
	default:
	}
}
