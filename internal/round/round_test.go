package round

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestCallersShareOnlyACallThatBeginsAfterThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g Group[string]
		var callers sync.WaitGroup
		start, got := time.Now(), make([]string, 6)
		for i, c := range []struct {
			key string
			at  time.Duration
		}{{"a", 0}, {"a", 2}, {"a", 4}, {"b", 5}, {"a", 12}, {"a", 40}} {
			callers.Go(func() {
				time.Sleep(c.at * time.Second)
				got[i] = g.Share(c.key, func() error {
					began := time.Since(start)
					time.Sleep(10 * time.Second)
					return fmt.Errorf("%s from %v", c.key, began)
				}).Error()
			})
		}
		callers.Wait()
		if want := []string{"a from 0s", "a from 10s", "a from 10s", "b from 5s", "a from 20s", "a from 40s"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if len(g.latest) != 0 {
			t.Errorf("%d keys are still kept", len(g.latest))
		}
	})
}
