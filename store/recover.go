package store

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"roledav/internal/disk"
	"roledav/internal/kv"
)

// recoverRun finishes the writes that a crash left, and undoes those that cannot be finished.
// In a cluster they are those of an ended run, and its heir does that.
func (s *Store) recoverRun(ended, heir string) error {
	var intents []*intent
	err := s.observeInRecovery(func(tx *Tx) (err error) {
		tx.scan(keyIntent+ended, func(key, value []byte) bool {
			in := &intent{key: string(key)}
			if intents = append(intents, in); !in.decode(value) {
				err = fmt.Errorf("%w (an unfinished write cannot be read)", ErrDamaged)
			}
			return err == nil
		})
		return err
	})
	for i := 0; i < len(intents) && err == nil; i++ {
		if err = s.route(intents[i], heir, true); err == nil {
			if s.cluster != nil { // the sweep goes on meanwhile
				s.cluster.inherited = append(s.cluster.inherited, s.ownStaging(intents[i])...)
			}
			err = s.resume(intents[i])
		}
	}
	return err
}

func (s *Store) resume(in *intent) error {
	if err := s.regain(in); err != nil {
		return err
	}
	made, err := s.progress(in.steps)
	if err == nil {
		err = s.stillOurs(in)
	}
	if err != nil {
		return err
	}
	for i, st := range in.steps {
		if made[i] {
			continue
		}
		if err := s.makeStep(st); err != nil {
			s.opts.Log.Warn("undoing a write that was cut short", "error", err)
			made[i] = st.kind == erase // it may be half made
			return s.undoResumed(in, made)
		}
		made[i] = true
	}
	if err := s.syncSteps(in.steps); err != nil {
		return err
	}
	return s.commit(&change{writes: map[string][]byte{in.key: nil}, shared: kv.Change{Run: in.run}})
}

// undoResumed undoes the steps that were made. After a loss of power, a later step
// may have reached the disk though an earlier one did not.
func (s *Store) undoResumed(in *intent, made []bool) error {
	if err := s.regain(in); err != nil {
		return err
	}
	for i, st := range slices.Backward(in.steps) {
		if !made[i] {
			continue
		}
		if err := s.unmakeStep(st); err != nil && !absent(err) && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return s.undo(in, new(int))
}

// progress tells from the disk which steps have been made.
func (s *Store) progress(steps []step) (made []bool, err error) {
	made = make([]bool, len(steps))
	// From the end: a step was made if a later one has carried its result away.
	vacated, filled := trees{}, trees{}
	for i, st := range slices.Backward(steps) {
		if made[i] = vacated.contains(st.to); !made[i] {
			if made[i], err = s.shows(st, filled); err != nil {
				return nil, err
			}
		}
		if made[i] && st.vacates() {
			vacated[st.from] = true
		}
		if st.kind != setTime {
			filled[st.to] = true
		}
	}
	// From the start: a step was not made if its name has yet to be cleared. What is
	// there is the old content, even if a loss of power took the new one from staging.
	uncleared := trees{}
	for i, st := range steps {
		if made[i] = made[i] && !uncleared.contains(st.to); !made[i] && st.vacates() {
			uncleared[st.from] = true
		}
	}
	return made, nil
}

// trees is a set of paths, each with all below it.
type trees map[Path]bool

func (t trees) contains(p Path) bool { return t[p] || p.s != "" && t.contains(p.Parent()) }

// shows reports whether the disk looks as it does after a step. The source of a
// rename is gone then, unless a later step has filled that name again.
func (s *Store) shows(st step, filledLater trees) (bool, error) {
	to := Entry{Path: st.to}
	if err := s.lstatExact(&to); err != nil || !to.Exists && !to.Blocked {
		return false, err
	}
	switch st.kind {
	case setTime:
		return to.Modified.Equal(st.after), nil
	case makeFolder:
		return true, nil
	}
	remains, err := s.occupied(st.from)
	if st.kind == erase && !remains && err == nil { // its undoing may have begun
		remains, err = s.occupied(Path{disk.Returning(st.from.s)})
	}
	return !remains || filledLater.contains(st.from), err
}
