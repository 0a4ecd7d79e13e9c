package main

import (
	"net"
	"net/http"
	"os"
	"runtime"
	"sync"
	"time"
)

// heapFloor is allocated and never touched. An idle server's heap is so small that
// the collector would otherwise run after every few dozen listings.
const heapFloor = 16 << 20

// raiseHeap keeps the floor until the result is called.
func raiseHeap() (release func()) {
	floor := make([]byte, heapFloor)
	return func() { runtime.KeepAlive(floor) }
}

const (
	// spareThreads lets the kernel put a new request ahead of a long listing or the
	// collector. Go's own scheduler would have it wait for 10 ms behind each.
	spareThreads = 2

	// With up to this many connections, few requests wait behind another, and spare threads
	// only cost their wake-ups: a seventh of the rate of a download over HTTP/2.
	fewConnections = 16

	// Each change in the number of threads stops the program for a moment.
	spareFor = time.Second
)

// A threadCount keeps the spare threads for as long as a server has many connections.
type threadCount struct {
	mu          sync.Mutex
	connections int
	spare       bool
	drop        *time.Timer
}

// suitThreads lets the number of threads follow a server's connections, unless GOMAXPROCS sets it.
func suitThreads(h *http.Server) {
	if os.Getenv("GOMAXPROCS") != "" {
		return
	}
	t := new(threadCount)
	t.drop = time.AfterFunc(spareFor, t.dropSpare)
	h.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			t.count(+1)
		case http.StateClosed, http.StateHijacked:
			t.count(-1)
		case http.StateActive, http.StateIdle:
		}
	}
}

func (t *threadCount) count(change int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch t.connections += change; {
	case t.connections > fewConnections && !t.spare:
		t.spare = true
		runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + spareThreads)
	case t.connections == fewConnections && change < 0:
		t.drop.Reset(spareFor)
	}
}

func (t *threadCount) dropSpare() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.spare && t.connections <= fewConnections {
		t.spare = false
		runtime.SetDefaultGOMAXPROCS()
	}
}
