package main

import (
	"net/http"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
)

func TestSpareThreadsComeAndGoWithManyConnections(t *testing.T) {
	t.Setenv("GOMAXPROCS", "")
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	runtime.SetDefaultGOMAXPROCS()
	usual := runtime.GOMAXPROCS(0)
	synctest.Test(t, func(t *testing.T) {
		h := new(http.Server)
		suitThreads(h)
		for i, step := range []struct {
			state       http.ConnState
			times       int
			pause       time.Duration
			wantedSpare int
		}{
			{http.StateNew, fewConnections, 2 * spareFor, 0},
			{http.StateNew, 5, 2 * spareFor, spareThreads},
			{http.StateClosed, 5, spareFor / 2, spareThreads},
			{http.StateNew, 1, 2 * spareFor, spareThreads},
			{http.StateClosed, 9, 2 * spareFor, 0},
		} {
			for range step.times {
				h.ConnState(nil, step.state)
			}
			time.Sleep(step.pause)
			synctest.Wait()
			if got := runtime.GOMAXPROCS(0) - usual; got != step.wantedSpare {
				t.Errorf("step %d: %d spare threads, want %d", i, got, step.wantedSpare)
			}
		}
	})
}
