package socket

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"slices"
	"testing"
	"time"
)

func pair(t *testing.T) (ours *tcpConn, theirs net.Conn) {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	if theirs, err = net.Dial("tcp", l.Addr().String()); err != nil {
		t.Fatal(err)
	}
	accepted, err := Listener(l).Accept()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { accepted.Close(); theirs.Close() })
	return accepted.(*tcpConn), theirs
}

func TestCorkedWritesKeepTheirOrder(t *testing.T) {
	ours, theirs := pair(t)
	received := make(chan []byte)
	go func() {
		all, _ := io.ReadAll(theirs)
		received <- all
	}()
	var want []byte
	for _, sizes := range [][]int{{1}, {4096, 300}, {maxCopied, 1, 2}, {10, 3 * Batch, 10}, slices.Repeat([]int{16 << 10, 31}, 40), {}} {
		ours.Cork()
		for _, size := range sizes {
			part := make([]byte, size)
			rand.Read(part)
			want = append(want, part...)
			if n, err := ours.Write(part); n != size || err != nil {
				t.Fatal(n, err)
			}
		}
		if err := ours.Uncork(); err != nil {
			t.Fatal(err)
		}
	}
	ours.Close()
	if got := <-received; !bytes.Equal(got, want) {
		t.Errorf("%d bytes arrived, and they are not the %d that were written", len(got), len(want))
	}
}

func TestNothingFollowsCorkedBytesThatWereLost(t *testing.T) {
	ours, _ := pair(t)
	ours.Cork()
	_, _ = ours.Write([]byte("lost"))
	_ = ours.SetWriteDeadline(time.Unix(1, 0))
	if ours.Uncork() == nil {
		t.Fatal("it was sent after the deadline")
	}
	_ = ours.SetWriteDeadline(time.Time{})
	if _, err := ours.Write([]byte("next")); err == nil {
		t.Error("the stream went on with a hole in it")
	}
}

func TestAStreamThatWaitsForItsClientIsSentWithoutUncork(t *testing.T) {
	raw, theirs := pair(t)
	ours := newHTTP2Conn(raw, raw, time.Hour)
	ours.Cork()
	_ = theirs.SetDeadline(time.Now().Add(time.Minute))
	for range 3 {
		_, _ = ours.Write([]byte("frame"))
		if _, err := io.ReadFull(theirs, make([]byte, len("frame"))); err != nil {
			t.Fatal(err)
		}
	}
}

func TestAStreamWhoseClientReadsNothingIsCutOff(t *testing.T) {
	raw, _ := pair(t)
	ours := newHTTP2Conn(raw, raw, 10*time.Millisecond)
	_ = ours.SetDeadline(time.Now().Add(time.Minute))
	var err error
	for err == nil {
		ours.Cork()
		_, _ = ours.Write(make([]byte, maxCopied))
		err = ours.Uncork()
	}
	if !errors.Is(err, net.ErrClosed) {
		t.Error(err)
	}
}
