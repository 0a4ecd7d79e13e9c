package store

import (
	"errors"
	"strconv"
	"time"
)

// Records of format 1 have no identities, and those of a storage that has been copied
// have useless ones. Such records go by their names until they have learned new ones.

func epochKey(v *volume) string { return keyMeta + "epoch/" + v.top.s }

func epochValue(epoch uint32) string { return strconv.FormatUint(uint64(epoch), 16) }

// mayLearn reports whether an entry's record should take on the identity from the disk. Servers
// whose mounts number the files differently must not take turns at that.
func (tx *Tx) mayLearn(e *Entry) bool {
	switch epoch := e.onDisk.Epoch; {
	case epoch == 0:
		return false
	case e.identity.Epoch == epoch:
		return e.onDisk.Mount && !e.identity.Mount
	default:
		return e.identity.Epoch == 0 || string(tx.stored(epochKey(tx.s.volume(e.Path)))) == epochValue(epoch)
	}
}

const (
	// learnBatch is how many records share a commit.
	learnBatch = 1024

	// learnWait is how long the start waits for the identities. The rest are learned while the store is in use.
	learnWait = 10 * time.Second
)

// startLearning gives every record the identity of its file, unless that has been done.
// If it is cut short, the next start or sweep goes on with it.
func (s *Store) startLearning(again bool) {
	done := make(chan struct{})
	s.retries.Go(func() {
		defer close(done)
		if !s.learning.TryLock() {
			return
		}
		defer s.learning.Unlock()
		if err := s.learn(again); err != nil && !away(err) && !errors.Is(err, errClosed) {
			s.opts.Log.Warn("the identities of the files could not be recorded; the next sweep tries again", "error", err)
		}
	})
	select {
	case <-done:
	case <-time.After(learnWait):
	}
}

// A learner walks the records, and saves those whose identities are not of their storage's epoch.
type learner struct {
	s      *Store
	epochs map[*volume]uint32 // of the storages that need it
	batch  []Path
}

func (s *Store) learn(again bool) error {
	l := &learner{s: s, epochs: map[*volume]uint32{}}
	err := s.observe(func(tx *Tx) error {
		for _, v := range s.volumes {
			switch epoch := v.disk.Epoch(); {
			case epoch == 0, v.disk.Ready() != nil:
			case again, v.learned.Load() != epoch && string(tx.stored(epochKey(v))) != epochValue(epoch):
				l.epochs[v] = epoch
			default:
				v.learned.Store(epoch)
			}
		}
		return nil
	})
	if err != nil || len(l.epochs) == 0 {
		return err
	}
	if err = l.folder(Path{}, ID{}); err == nil {
		err = l.flush(true)
	}
	for v, epoch := range l.epochs {
		if v.learned.Store(epoch); err != nil {
			v.learned.Store(0)
		}
	}
	return err
}

func (l *learner) folder(dir Path, id ID) error {
	var due []string
	var folders map[string]ID
	err := l.s.observe(func(tx *Tx) error {
		due, folders = nil, map[string]ID{}
		var r Record
		tx.scan(entryKey(id, ""), func(key, value []byte) bool {
			if name := string(key[afterID:]); r.decode(value, r.Owner) && !r.retired {
				if epoch := l.epochs[l.s.volume(dir.child(name))]; epoch != 0 && epoch != r.identity.Epoch {
					due = append(due, name)
				}
				if r.folder {
					folders[name] = r.ID
				}
			}
			return true
		})
		return nil
	})
	for i := 0; i < len(due) && err == nil; i++ {
		if l.batch = append(l.batch, dir.child(due[i])); len(l.batch) == learnBatch {
			err = l.flush(false)
		}
	}
	for name, id := range folders {
		select {
		case <-l.s.closed:
			return errClosed
		default:
		}
		if err == nil {
			err = l.folder(dir.child(name), id)
		}
	}
	return err
}

// flush retires nothing: tar or rsync may still be at work.
func (l *learner) flush(last bool) error {
	batch := l.batch
	l.batch = nil
	return (&Tx{s: l.s, writable: true}).run(func(tx *Tx) error {
		for _, p := range batch {
			if err := tx.claim(p, writeTree); err != nil {
				return err
			}
			e := tx.recorded(p)
			if tx.s.lstat(e) != nil || !e.Exists || e.Folder != e.folder || e.ID.IsZero() || e.retired || e.hasIdentity() || tx.mounted(e) != nil {
				continue
			}
			if err := tx.Save(e); err != nil {
				return err
			}
		}
		for v, epoch := range l.epochs {
			if err := v.disk.Verify(); err != nil {
				return err
			} else if last {
				tx.put(epochKey(v), []byte(epochValue(epoch)))
			}
		}
		return nil
	})
}
