package store

import (
	"errors"
	"slices"
)

// A Finding is one fault that [Store.Check] has found.
type Finding struct {
	Path     string // from the top of the tree; empty for the top, and for what has no place
	Problem  string
	Repaired bool
	Harmless bool // it is worth knowing, and no fault
}

// Check compares the records with each other and with the disk, while the store
// is in use, and calls found with each fault. Without repair it changes nothing.
// With it, it still deletes nobody's data: what has no place goes to lost+found.
func (s *Store) Check(repair bool, found func(Finding)) error {
	s.maintenance.Lock()
	defer s.maintenance.Unlock()
	// With a disk gone, every record would look as if it had lost its file.
	if err := s.Ping(); err != nil {
		return err
	}
	c := &checker{s: s, repair: repair, found: found}
	// In this order, each pass finds what the repairs before it have left to do.
	for _, pass := range [...]func() error{c.records, c.versionFiles, c.parts, c.trash, c.tree, c.staging} {
		if err := pass(); err != nil {
			return err
		}
	}
	return nil
}

// A checker first looks with no claim, which holds nobody up but takes a write in
// progress for a fault. Only what looked wrong is looked at again under a claim.
type checker struct {
	s      *Store
	repair bool
	found  func(Finding)
}

// A fault is something wrong, with the way to repair it in the transaction that saw it.
type fault struct {
	path    Path
	problem string
	fix     func() error
}

// A suspect may be a fault. Its look is sure only while the tree at its place is claimed.
type suspect struct {
	place Path
	look  func(*Tx) (*fault, error)
}

// checkBatch is how many suspects share a snapshot, or a claim and a commit.
const checkBatch = 128

// observe runs a transaction that writes nothing down, not even changes on disk.
func (s *Store) observe(f func(*Tx) error) error { return (&Tx{s: s}).run(f) }

// sift confirms those suspects that look wrong with no claim.
func (c *checker) sift(n int, nth func(int) suspect) error {
	var wrong []suspect
	for start := 0; start < n; start += checkBatch {
		earlier := len(wrong)
		err := c.s.observe(func(tx *Tx) error {
			wrong = wrong[:earlier] // a look at a row claims it, so this may run again
			for i := start; i < min(start+checkBatch, n); i++ {
				one := nth(i)
				if f, err := one.look(tx); f != nil || err != nil {
					wrong = append(wrong, one)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return c.confirm(wrong...)
}

func (c *checker) confirm(suspects ...suspect) error {
	reach := readTree
	if c.repair {
		reach = writeTree
	}
	for batch := range slices.Chunk(suspects, checkBatch) {
		err := c.report(func(tx *Tx) (faults []*fault, err error) {
			for _, one := range batch {
				if err := tx.claim(one.place, reach); err != nil {
					return nil, err
				}
			}
			for _, one := range batch {
				if f, err := one.look(tx); err != nil {
					return nil, err
				} else if f != nil {
					faults = append(faults, f)
				}
			}
			return faults, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// report finds and repairs faults in one transaction, and tells of them once it holds no claim.
func (c *checker) report(find func(*Tx) ([]*fault, error)) error {
	var faults []*fault
	err := (&Tx{s: c.s, writable: c.repair}).run(func(tx *Tx) (err error) {
		faults, err = find(tx)
		for i := 0; c.repair && i < len(faults) && err == nil; i++ {
			if faults[i].fix != nil {
				err = faults[i].fix()
			}
		}
		return err
	})
	for _, f := range faults {
		c.found(Finding{Path: f.path.s, Problem: f.problem, Repaired: c.repair && f.fix != nil && err == nil})
	}
	return err
}

func (c *checker) staging() error {
	stray, err := c.s.strayStaged()
	runs, runsErr := c.s.strayRuns()
	err = errors.Join(err, runsErr)
	for _, p := range append(stray, runs...) {
		c.leftover(p)
	}
	return err
}

func (c *checker) leftover(p Path) {
	c.found(Finding{Path: p.s, Problem: "is left over from an unfinished write", Repaired: c.repair && c.s.removeStaged(p) == nil})
}
