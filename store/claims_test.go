package store

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roledav/internal/failpoint"
)

func together(t *testing.T, n int, work func(i int) error) {
	t.Helper()
	errs := make([]error, n)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { errs[i] = work(i) })
	}
	wg.Wait()
	must(t, errors.Join(errs...))
}

func TestOnlyGetShowsATransactionsOwnChanges(t *testing.T) {
	s := newSite(t)
	must(t, s.Update(func(tx *Tx) error {
		if err := errors.Join(notes.Put(tx, "k", "mine"), only(tx.Mkdir(Path{"new"}, Record{}))); err != nil {
			return err
		}
		row, _, err := notes.Get(tx, "k")
		must(t, err)
		equal(t, "Get", row, "mine")
		equal(t, "the keys in a scan", len(notes.Keys(tx, "")), 0)
		e, err := tx.Stat(Path{"new"})
		must(t, err)
		equal(t, "Stat", e.Exists || !e.ID.IsZero(), false)
		return nil
	}))
}

// Each transaction takes two rows in an order of its own, which would deadlock plain locks.
func TestNoUpdateIsLostAndNoneDeadlocks(t *testing.T) {
	s, counters := newSite(t), NewTable[int]("counters")
	together(t, 8, func(int) (err error) {
		for range 50 {
			keys := rand.Perm(3)[:2]
			err = errors.Join(err, s.Update(func(tx *Tx) error {
				for _, key := range keys {
					n, _, err := counters.Get(tx, fmt.Sprint(key))
					if err == nil {
						err = counters.Put(tx, fmt.Sprint(key), n+1)
					}
					if err != nil {
						return err
					}
				}
				return nil
			}))
		}
		return err
	})
	must(t, s.View(func(tx *Tx) error {
		rows, err := counters.Scan(tx, "")
		equal(t, "the sum", rows[0].Value+rows[1].Value+rows[2].Value, 8*50*2)
		return err
	}))
}

func TestConcurrentUploadsKeepAQuota(t *testing.T) {
	s := newSite(t)
	s.mkdirs("A")
	together(t, 30, func(i int) error {
		return s.staged("A", "ten bytes.", func(st *Staged) error {
			return s.on(fmt.Sprint("A/", i), func(tx *Tx, e *Entry) error {
				if used, err := tx.Usage(Path{"A"}, "ann"); err != nil || used+10 > 75 {
					return err
				}
				return only(tx.Create(e.Path, st, Record{Owner: "ann"}))
			})
		})
	})
	equal(t, "usage", s.usage("A", "ann"), 70)
	s.clean()
}

// Two files keep swapping names while readers, fsck, the sweep and backups run.
func TestNobodySeesAWriteHalfDone(t *testing.T) {
	s := newSite(t)
	s.mkdirs("A")
	must(t, errors.Join(s.put("A/x", "ann", "ann"), s.put("S/y", "bob", "bob")))
	swap := func(tx *Tx, x *Entry) error {
		y, err := tx.Reserve(Path{"S/y"})
		if err != nil {
			return err
		}
		// Each goes to the trash, and a file like it is made at the other's name.
		both, clones := [2]*Entry{x, y}, [2]*Staged{}
		for i, e := range both {
			if clones[i], err = tx.Clone(e, both[1-i].Path); err != nil {
				return err
			}
		}
		err = errors.Join(only(tx.Trash(x, "")), only(tx.Trash(y, "")))
		for i := 0; i < 2 && err == nil; i++ {
			_, err = tx.Create(both[1-i].Path, clones[i], Record{Owner: both[i].Owner})
		}
		return err
	}
	read := func(tx *Tx) error {
		all, err := tx.Tree(&Entry{})
		var seen []string
		for _, e := range all {
			if f, err := tx.Open(&e); err == nil {
				content, _ := io.ReadAll(f)
				seen = append(seen, e.Owner+"="+string(content))
				f.Close()
			}
		}
		if got := strings.Join(seen, " "); err == nil && got != "ann=ann bob=bob" && got != "bob=bob ann=ann" {
			return errors.New("a reader sees " + got)
		}
		return err
	}
	var done atomic.Bool
	others := []func() error{
		func() error { return s.View(read) },
		func() error { return s.Check(true, func(f Finding) { t.Errorf("the check finds %+v", f) }) },
		func() error { return s.Backup(io.Discard) },
		s.Sweep,
	}
	together(t, 1+len(others), func(i int) (err error) {
		for n := 0; !done.Load() && err == nil; n++ {
			if i < len(others) {
				err = others[i]()
				time.Sleep(time.Millisecond)
			} else if err = s.on("A/x", swap); err != nil || n == 60 {
				done.Store(true)
			}
		}
		return err
	})
	s.clean()
}

func TestWaitingWritesShareACommit(t *testing.T) {
	var commits atomic.Int32
	s := openSite(t, quickDir(t), func(o *Options) { o.OnCommit = func(int, time.Duration, error) { commits.Add(1) } })
	const writers = 40
	var ready sync.WaitGroup
	ready.Add(writers)
	defer failpoint.Set(func(string) error { ready.Wait(); return nil })() // the first commit lasts until all have asked
	together(t, writers, func(i int) error {
		return s.Update(func(tx *Tx) error { defer ready.Done(); return notes.Put(tx, fmt.Sprint(i), "") })
	})
	if n := commits.Load(); n > writers/2 {
		t.Errorf("%d writes took %d commits", writers, n)
	}
}

func TestAnOpenFileOutlivesItsName(t *testing.T) {
	s := newSite(t).fill()
	var f *os.File
	e := s.stat("A/doc")
	must(t, s.View(func(tx *Tx) (err error) { f, err = tx.Open(e); return err }))
	defer f.Close()
	must(t, errors.Join(s.put("A/doc", "cy", "other"), s.destroy("A")))
	content, err := io.ReadAll(f)
	must(t, err)
	equal(t, "the content", string(content), "333")
}

func TestAPanicReleasesItsClaims(t *testing.T) {
	s := newSite(t).fill()
	func() {
		defer func() { equal(t, "the panic", recover(), "a bug") }()
		_ = s.on("A", func(*Tx, *Entry) error { panic("a bug") })
	}()
	must(t, s.delete("A"))
}
