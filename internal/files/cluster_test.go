package files

import (
	"time"

	"roledav/internal/lab"
	"roledav/store"
)

// open starts the office's servers: one, or with [lab.InCluster] two, which take turns as w.fs.
func (w *office) open(records store.Options, service Options) {
	w.t.Helper()
	w.close()
	servers := []string{""}
	if lab.InCluster() {
		if w.database == "" {
			w.database = lab.NewDatabase(w.t)
		}
		servers, records.Cluster = []string{"", "-peer"}, &store.Cluster{Database: w.database, TakeoverAfter: 2 * time.Minute}
	}
	for _, suffix := range servers {
		var err error
		records.StateDir += suffix
		service.Store, err = store.Open(records)
		w.ok(err)
		fs, err := New(service)
		w.ok(err)
		w.servers = append(w.servers, fs)
	}
	w.fs, w.store = w.servers[0], w.servers[0].store
}

func (w *office) close() {
	servers := w.servers
	w.servers = nil
	for _, fs := range servers {
		w.ok(fs.store.Close())
	}
}

func (w *office) changeServer() {
	if len(w.servers) > 1 {
		w.servers[0], w.servers[1] = w.servers[1], w.servers[0]
		w.fs = w.servers[0]
	}
}
