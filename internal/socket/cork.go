package socket

import (
	"sync"
	"time"
)

// A Corker joins the small writes between Cork and Uncork. net/http splits even a small
// file's answer in two, and TLS and HTTP/2 would make two system calls of every 16 KiB.
type Corker interface {
	Cork()
	// Uncork sends what was kept back.
	Uncork() error
}

// Batch is the most that is worth sending with one system call.
const Batch = 128 << 10

const (
	bufferSize = Batch + Batch/64 // with the framing of TLS and HTTP/2
	maxCopied  = 17 << 10         // a whole frame or record; more is not worth copying to save a call
)

var buffers = sync.Pool{New: func() any { return new(make([]byte, 0, bufferSize)) }}

// A cork is a Corker in front of send.
type cork struct {
	send func(kept, more []byte) error
	leak *time.Timer // unless it is nil, it sends what has been kept back for leakAfter

	mu     sync.Mutex // TLS may write while it reads, and HTTP/2 has many streams
	corks  int
	buffer *[]byte // nil while it is empty
	err    error   // net/http takes what is kept back for sent, so nothing may follow a failure
}

const leakAfter = 2 * time.Millisecond

func (c *cork) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.err != nil:
	case c.corks == 0 || len(p) > maxCopied || c.buffer != nil && len(*c.buffer)+len(p) > bufferSize:
		c.flush(p)
	case c.buffer != nil:
		*c.buffer = append(*c.buffer, p...)
	default:
		c.buffer, _ = buffers.Get().(*[]byte)
		if *c.buffer = append(*c.buffer, p...); c.leak != nil {
			c.leak.Reset(leakAfter)
		}
	}
	if c.err != nil {
		return 0, c.err
	}
	return len(p), nil
}

// flush sends the buffer, and more after it.
func (c *cork) flush(more []byte) {
	if c.buffer == nil {
		if len(more) > 0 {
			c.err = c.send(more, nil)
		}
		return
	}
	if c.leak != nil {
		c.leak.Stop()
	}
	c.err = c.send(*c.buffer, more)
	*c.buffer = (*c.buffer)[:0]
	buffers.Put(c.buffer)
	c.buffer = nil
}

func (c *cork) Cork() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.corks++
}

func (c *cork) Uncork() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.corks--
	c.flush(nil)
	return c.err
}
