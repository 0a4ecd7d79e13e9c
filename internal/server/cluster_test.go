package server

import (
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/store"
)

func TestAKerberosTokenIsUsedOnceInTheWholeCluster(t *testing.T) {
	t.Parallel()
	database, files := lab.NewDatabase(t), t.TempDir()
	join := func() peers {
		s, err := store.Open(store.Options{
			StateDir: t.TempDir(), Main: store.Storage{Path: files}, NoSync: true,
			Cluster: &store.Cluster{Database: database, TakeoverAfter: 2 * time.Minute},
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = s.Close() })
		return peers{s}
	}
	use := func(p peers, token string, remember time.Duration, want bool) {
		t.Helper()
		if first, err := p.FirstUse([]byte(token), remember); err != nil || first != want {
			t.Errorf("the %s token: got %v, %v; want %v", token, first, err, want)
		}
	}
	a, b := join(), join()
	use(a, "live", time.Hour, true)
	use(a, "void", -time.Hour, true)
	use(b, "live", time.Hour, false)
	if err := b.sweep(); err != nil {
		t.Fatal(err)
	}
	use(a, "live", time.Hour, false)
	use(a, "void", time.Hour, true)
}
