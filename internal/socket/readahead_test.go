package socket

import (
	"bytes"
	"io"
	"testing"
	"time"
)

// flood plays net/http's part: it reads the socket as fast as it may, and keeps
// what came for the body. Half of every KiB is lost, as if it were framing.
func flood(t *testing.T, size int) (body io.ReadCloser, arrived chan []byte) {
	t.Helper()
	raw, theirs := pair(t)
	ours := newHTTP2Conn(raw, raw, time.Hour)
	arrived = make(chan []byte, size/1024) // never full
	body = Pace(WithConn(t.Context(), ours), io.NopCloser(&chunkReader{chunks: arrived}), -1)
	t.Cleanup(func() { body.Close() })
	go func() {
		_, _ = theirs.Write(make([]byte, size)) // the test counts what arrives
		theirs.Close()
	}()
	go func() {
		defer close(arrived)
		for {
			chunk := make([]byte, 1024)
			if _, err := io.ReadFull(ours, chunk); err != nil {
				return
			}
			arrived <- chunk[512:]
		}
	}()
	return body, arrived
}

type chunkReader struct {
	chunks chan []byte
	rest   bytes.Reader
}

func (r *chunkReader) Read(p []byte) (int, error) {
	if r.rest.Len() == 0 {
		r.rest.Reset(<-r.chunks)
	}
	return r.rest.Read(p)
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("it never happened that " + what)
		}
	}
}

const (
	flooded = 4 * maxReadAhead
	fit     = maxReadAhead/1024 + 1 // chunks
)

func TestAnUnreadBodyStopsTheSocketUntilItIsClosed(t *testing.T) {
	body, arrived := flood(t, flooded)
	await(t, "the limit was reached", func() bool { return len(arrived) >= fit-1 })
	time.Sleep(10 * starved) // a slow machine can only hide a fault
	if len(arrived) > fit {
		t.Errorf("%d KiB were read ahead", len(arrived))
	}
	body.Close()
	await(t, "the rest was read", func() bool { return len(arrived) == flooded/1024 })
}

func TestFramingNeverStopsABody(t *testing.T) {
	body, _ := flood(t, flooded)
	if n, err := io.Copy(io.Discard, body); n != flooded/2 || err != nil {
		t.Errorf("%d bytes, %v", n, err)
	}
}
