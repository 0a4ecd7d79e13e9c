package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"roledav/internal/claim"
	"roledav/internal/disk"
	"roledav/internal/kv/boltkv"
	"roledav/internal/kv/pgkv"
)

// A Cluster makes a store one of several that share their storages, and keep their
// records in PostgreSQL. Each needs a state folder of its own.
type Cluster struct {
	Database string // a URL, as libpq takes it
	// TakeoverAfter is how long a silent server keeps what it has claimed. Zero means ten seconds.
	TakeoverAfter time.Duration
	// Labels, unless nil, returns what [Store.Nodes] shows of this server.
	Labels func() map[string]string
}

// A Node is one server of a cluster.
type Node struct {
	Run     string // a random name, new with each start
	Self    bool
	Alive   bool // if not, another is about to finish its work
	Started time.Time
	Silent  time.Duration
	Labels  map[string]string
}

// ClusterStats are the figures of one server's use of the database.
type ClusterStats = pgkv.Stats

// A member is what a store needs beside its own parts to be in a cluster.
type member struct {
	*pgkv.DB
	s *Store

	folder     atomic.Pointer[string] // the run whose staging folders were made last
	inheriting sync.Mutex
	inherited  []Path // moved into staging by a takeover that is not finished
	faults     [faultKinds]atomic.Pointer[error]
	loops      sync.WaitGroup

	mu       sync.Mutex
	opened   bool             // the storages are
	beacons  map[string]int64 // by storage; nil until the start has succeeded
	doubtful []ID             // see rewound
}

// The reasons for which a server answers no request.
const (
	faultMount = iota
	faultFormat
	faultRewound
	faultKinds
)

func (m *member) setFault(kind int, err error) {
	if err == nil {
		m.faults[kind].Store(nil)
		return
	}
	fault := fmt.Errorf("%w (%w)", ErrUnavailable, err)
	if m.faults[kind].Swap(&fault) == nil {
		m.s.opts.Log.Error("this server answers no request for now", "error", err)
	}
}

func (m *member) fault() error {
	for i := range m.faults {
		if err := m.faults[i].Load(); err != nil {
			return *err
		}
	}
	return nil
}

// about is what a server tells the others.
type about struct {
	Labels  map[string]string `json:"labels,omitempty"`
	Beacons map[string]int64  `json:"beacons,omitempty"`
}

func aboutOf(n pgkv.Node) (a about) {
	_ = json.Unmarshal(n.About, &a) // what cannot be read says nothing
	return a
}

func (m *member) describe(run string) []byte {
	var a about
	if labels := m.s.opts.Cluster.Labels; labels != nil {
		a.Labels = labels()
	}
	m.mu.Lock()
	if *m.folder.Load() == run {
		a.Beacons = maps.Clone(m.beacons)
	}
	m.mu.Unlock()
	text, _ := json.Marshal(a) // which takes any strings and numbers
	return text
}

func (s *Store) openDatabase() (err error) {
	m := &member{s: s}
	m.folder.Store(new(string))
	m.DB, err = pgkv.Open(pgkv.Options{
		Database: s.opts.Cluster.Database, TakeoverAfter: cmp.Or(s.opts.Cluster.TakeoverAfter, 10*time.Second),
		Dir: s.opts.StateDir, Log: s.opts.Log, About: m.describe, Prepare: m.makeStaging, Rewound: m.rewound,
		IfEmpty: s.checkClusterFiles(""),
	})
	if err != nil {
		return err
	}
	s.db, s.cluster = m.DB, m
	if err = s.observe((*Tx).checkFormatIfAny); err != nil {
		m.Close()
	}
	return err
}

func (tx *Tx) checkFormatIfAny() error {
	if tx.stored(formatKey) == nil {
		return nil
	}
	return tx.checkFormat()
}

// start takes the place of a lone store's opening of its storages, and of its recovery.
func (m *member) start() error {
	s := m.s
	if err := errors.Join(s.checkClusterFiles(m.ID()), s.checkNotRunningAlone()); err != nil {
		return err
	}
	if err := m.Join(); err != nil {
		return err
	}
	// Servers that start at once must not each give a new storage a mark.
	err := m.inTurn("start", true, func() error {
		if err := s.observe((*Tx).checkFormatIfAny); err != nil {
			return err
		}
		if err := s.openVolumes(); err != nil {
			return err
		}
		if err := s.checkNotMovedOut(m.ID()); err != nil {
			return err
		}
		if err := s.writeClusterFiles(m.ID()); err != nil {
			return err
		}
		return s.commit(&change{writes: firstKeys()})
	})
	if err != nil {
		return err
	}
	if _, err := m.tryMounts(); err != nil {
		return err
	}
	m.mu.Lock()
	m.opened = true
	m.mu.Unlock()
	if err := errors.Join(m.makeStaging(m.Run()), m.Announce(), s.putLoneRecordsAside()); err != nil {
		return err
	}
	if err := errors.Join(m.inherit(), s.removeEmptyRuns()); err != nil {
		s.opts.Log.Warn("the work of an ended run is not finished yet", "error", err)
	}
	m.loops.Go(func() { m.everyBeat(m.maintain()) })
	m.loops.Go(func() { m.everyBeat(m.showBeacons) })
	m.loops.Go(func() { m.everyBeat(m.watchMounts()) })
	return nil
}

func (m *member) everyBeat(work func()) {
	for {
		select {
		case <-m.s.closed:
			return
		case <-time.After(m.Beat()):
			work()
		}
	}
}

// maintain returns the work that cannot wait for a sweep.
func (m *member) maintain() func() {
	failing, tidied := false, m.Run()
	return func() {
		if snapshot, err := m.Snapshot(); err == nil {
			tx := &Tx{s: m.s, snapshot: snapshot}
			m.setFault(faultFormat, tx.checkFormat())
			tx.endSnapshot()
		}
		m.checkStaging()
		err := errors.Join(m.inherit(), m.retireDoubtful())
		if run := m.Run(); run != tidied && run != "" && m.s.removeEmptyRuns() == nil {
			tidied = run
		}
		if err != nil && !failing {
			m.s.opts.Log.Warn("the work of an ended run is not finished yet", "error", err)
		}
		failing = err != nil
	}
}

func (m *member) leave() {
	m.loops.Wait()
	err := m.Leave(func(run string) (err error) {
		for _, v := range m.s.writable() {
			err = errors.Join(err, m.s.removeAll(v.stagingOf(run)))
		}
		return err
	})
	if err != nil {
		m.s.opts.Log.Warn("left the cluster without notice; another server will take over", "error", err)
	}
}

// A storage names the cluster that uses it. Its mark cannot, since that goes with a backup into the next one.
func clusterFile(storage Storage) string { return filepath.Join(storage.Path, private, "cluster") }

func (s *Store) writableStorages() (storages []Storage) {
	for _, storage := range s.opts.Storages {
		if !storage.ReadOnly {
			storages = append(storages, storage)
		}
	}
	if !s.opts.Main.ReadOnly {
		storages = append(storages, s.opts.Main)
	}
	return storages
}

// checkClusterFiles refuses a storage that belongs to a cluster other than id, which is empty for a
// lone store and for a database with no tables.
func (s *Store) checkClusterFiles(id string) error {
	for _, storage := range s.writableStorages() {
		text, _ := os.ReadFile(clusterFile(storage)) // what is wrong with the storage shows when it is opened
		if theirs := strings.TrimSpace(string(text)); theirs != "" && theirs != id {
			whose := "another cluster than that of this database"
			if s.opts.Cluster == nil {
				whose = "a cluster, and this configuration has no [cluster]"
			}
			return fmt.Errorf("the storage at %s belongs to %s. If all its servers have been stopped for good, remove %s",
				storage.Path, whose, clusterFile(storage))
		}
	}
	return nil
}

// checkNotMovedOut keeps a server that was forgotten after a move out of the cluster from taking the storages
// back, with records that are out of date. The first start commits the format only once they name the cluster.
func (s *Store) checkNotMovedOut(id string) error {
	storages := s.writableStorages()
	for _, storage := range storages {
		if _, err := os.Stat(clusterFile(storage)); !errors.Is(err, fs.ErrNotExist) {
			return nil
		}
	}
	return s.observe(func(tx *Tx) error {
		if len(storages) == 0 || tx.stored(formatKey) == nil {
			return nil
		}
		return fmt.Errorf("the storage at %s has been taken out of this cluster, so the database's records may be out of date. "+
			"To move in again, restore a backup into an empty database. If the records are right, write %s into %s",
			storages[0].Path, id, clusterFile(storages[0]))
	})
}

func (s *Store) writeClusterFiles(id string) error {
	for _, storage := range s.writableStorages() {
		if text, _ := os.ReadFile(clusterFile(storage)); len(text) > 0 {
			continue
		}
		f, err := os.OpenFile(clusterFile(storage), os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return err
		}
		_, err = f.WriteString(id + "\n")
		if err = errors.Join(err, f.Sync(), f.Close(), disk.SyncFolders(filepath.Dir(f.Name()))); err != nil {
			return err
		}
	}
	return s.checkClusterFiles(id)
}

// checkNotRunningAlone finds the lone server that an administrator forgot to stop before moving in.
func (s *Store) checkNotRunningAlone() error {
	db, err := boltkv.Open(s.recordsFile(), boltkv.Options{ReadOnly: true})
	if err == nil {
		return db.Close()
	} else if errors.Is(err, ErrInUse) {
		return err
	}
	return nil
}

// putLoneRecordsAside keeps a later move out of the cluster from waking records that are out of date.
func (s *Store) putLoneRecordsAside() error {
	err := os.Rename(s.recordsFile(), s.recordsFile()+".before-cluster-"+s.Now().UTC().Format(fileTime))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// inTurn runs work while no other server runs work of that name. Without wait, it does nothing if one does.
func (m *member) inTurn(name string, wait bool, work func() error) error {
	claims := []claim.Claim{{Path: "\x00turn/" + name, Reach: writeTree}}
	turn, err := m.askTurn(claims)
	defer m.endTurn(turn)
	if err == nil && wait {
		err = m.Await(claims, turn)
	}
	if err != nil || m.Blocked(claims, turn) {
		return err
	}
	return work()
}

// Alone runs work, unless another server of the cluster is at this moment running work
// of that name. It spares effort, and is no lock to rely on: a server that stands still loses its turn.
func (s *Store) Alone(name string, work func() error) error {
	if s.cluster == nil {
		return work()
	}
	return s.cluster.inTurn(name, false, work)
}

// Nodes returns the servers of the cluster, oldest first. A lone store has none.
func (s *Store) Nodes() (nodes []Node, err error) {
	if s.cluster == nil {
		return nil, nil
	}
	if err := s.cluster.Announce(); err != nil {
		return nil, err
	}
	for _, n := range s.cluster.LastSeen() {
		nodes = append(nodes, Node{n.Run, n.Run == s.cluster.Run(), n.Alive, n.Started, n.Silent, aboutOf(n).Labels})
	}
	return nodes, nil
}

// ClusterStats returns the figures, and whether the store is in a cluster.
func (s *Store) ClusterStats() (ClusterStats, bool) {
	if s.cluster == nil {
		return ClusterStats{}, false
	}
	return s.cluster.Stats(), true
}
