package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"roledav/internal/beacon"
	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
)

// This file holds what a server of a cluster must not take on trust: that its mounts
// show what the others do, and that the database has kept every commit.

func mountError(v *volume, cause error) error {
	return fmt.Errorf("%w: the storage at %s is not the one that the other servers have, or its mount caches names (%w). "+
		"Mount GlusterFS with entry-timeout=0,negative-timeout=0,attribute-timeout=0, and NFS with lookupcache=none,noac", ErrUnavailable, v.Path, cause)
}

// showBeacons moves this server's beacons on, if there is anybody to see them.
func (m *member) showBeacons() {
	m.mu.Lock()
	run, beacons := *m.folder.Load(), maps.Clone(m.beacons)
	m.mu.Unlock()
	if run != m.Run() || len(m.LastSeen()) < 2 {
		return
	}
	for _, v := range m.s.writable() {
		if n := beacons[v.top.s]; n > 0 && beacon.Advance(v.stagingOnDisk(run), n) == nil {
			beacons[v.top.s]++
		}
	}
	m.mu.Lock()
	if *m.folder.Load() == run {
		m.beacons = beacons
	}
	m.mu.Unlock()
	_ = m.Announce() // the heartbeat reports what is wrong
}

// tryMounts watches the beacons of the liveliest other server. Tried is false if there is none to watch.
func (m *member) tryMounts() (tried bool, err error) {
	others := slices.DeleteFunc(slices.Clone(m.LastSeen()), func(n pgkv.Node) bool {
		return !n.Alive || n.Run == m.Run() || aboutOf(n).Beacons == nil
	})
	if len(others) == 0 {
		return false, nil
	}
	other := slices.MinFunc(others, func(a, b pgkv.Node) int { return int(a.Silent - b.Silent) }).Run
	tried = true
	for _, v := range m.s.writable() {
		moves := int64(2)
		if v.disk.TellsOfChanges() { // a local file system has one cache for all
			moves = 0
		}
		err := beacon.Watch(v.stagingOnDisk(other), moves, 5*m.Beat(), func() int64 {
			select {
			case <-m.s.closed:
				return 0
			default:
			}
			nodes, _ := m.Nodes() // with no answer, nothing is known
			if i := slices.IndexFunc(nodes, func(n pgkv.Node) bool { return n.Run == other && n.Alive }); i >= 0 {
				return aboutOf(nodes[i]).Beacons[v.top.s]
			}
			return 0
		})
		if !errors.Is(err, beacon.ErrCached) && !errors.Is(err, beacon.ErrUnseen) {
			tried = tried && err == nil
		} else if v.disk.Verify() == nil { // or else it is away, which stops only its own requests
			return true, mountError(v, err)
		}
	}
	return tried, nil
}

// watchMounts tries the mounts as soon as there is another server, and now and then again,
// since a storage may have been mounted anew.
func (m *member) watchMounts() func() {
	var passed time.Time
	return func() {
		if time.Since(passed) < time.Minute {
			return
		}
		if tried, err := m.tryMounts(); tried {
			if m.setFault(faultMount, err); err == nil {
				passed = time.Now()
			}
		}
	}
}

// rewound notes the records that have come back although this server knew their names to
// have gone to other files. Until those are retired, it answers nobody.
func (m *member) rewound(known, now kv.Snapshot) {
	var doubtful []ID
	err := now.Scan(keyEntry, func(key, value []byte) bool {
		var back, lost Record
		if later, _ := known.Get(string(key)); back.decode(value, "") && lost.decode(later, "") && lost.ID != back.ID && !back.retired {
			doubtful = append(doubtful, back.ID)
		}
		return true
	})
	m.s.opts.Log.Error("the database has lost commits, as after a failover to a replica that was behind; run `roledav fsck`",
		"names_in_doubt", len(doubtful), "error", err)
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.doubtful = append(m.doubtful, doubtful...); len(m.doubtful) > 0 {
		m.setFault(faultRewound, errors.New("some records may belong to other files"))
	}
}

func (m *member) retireDoubtful() error {
	m.mu.Lock()
	doubtful := m.doubtful
	m.mu.Unlock()
	if len(doubtful) == 0 || m.Run() == "" {
		return nil
	}
	for _, id := range doubtful {
		err := (&Tx{s: m.s, writable: true, recovering: true}).run(func(tx *Tx) error {
			p, found := tx.PathOf(id)
			if !found {
				return nil
			} else if err := tx.claim(p, writeTree); err != nil {
				return err
			}
			e := tx.recorded(p)
			if err := m.s.lstat(e); err != nil || e.ID != id || e.retired || !e.replaced() && (e.Folder && e.hasIdentity() || !e.Folder && !e.drifted()) {
				return err
			}
			return tx.retire(p, e.Record)
		})
		if err != nil {
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.doubtful = m.doubtful[len(doubtful):]; len(m.doubtful) == 0 {
		m.setFault(faultRewound, nil)
	}
	return nil
}
