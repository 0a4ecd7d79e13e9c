package store

import (
	"sync"

	"roledav/internal/lab"
)

// With [lab.InCluster], a site keeps its records in PostgreSQL, and is two servers that take turns.

// byDefault stands for the cluster of a site whose test has not chosen.
var byDefault = new(Cluster)

// databases has the address for each site's folder, so that a new start finds the same records.
var databases sync.Map

func (s *site) open(opts Options) (err error) {
	if opts.Cluster != byDefault || !lab.InCluster() {
		if opts.Cluster == byDefault {
			opts.Cluster = nil
		}
		s.Store, err = Open(opts)
		return err
	}
	database, known := databases.Load(s.dir)
	if !known {
		database = lab.NewDatabase(s.t)
		databases.Store(s.dir, database)
	}
	inCluster(database.(string), "")(&opts)
	if s.Store, err = Open(opts); err == nil {
		opts.StateDir += "-peer"
		s.peer, err = Open(opts)
	}
	return err
}

// either returns the site as the server has it whose turn it is.
func (s *site) either() *site {
	if s.peer == nil {
		return s
	}
	return &site{Store: []*Store{s.Store, s.peer}[s.turns.Add(1)%2], t: s.t, dir: s.dir}
}

func (s *site) View(f func(*Tx) error) error { return s.either().Store.View(f) }
