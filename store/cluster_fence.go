package store

import (
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"roledav/internal/beacon"
	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
)

// A database cannot stop the rename of a server that wakes up late. So each run has a
// staging folder of its own, and every step starts or ends there. Whoever takes over
// moves all that is in that folder into their own, under the same names, and removes it.
// From then on each of the old run's steps fails.

// transitPrefix begins the name that a file has in staging half-way through a step.
const transitPrefix = "transit-"

// stagingOf returns a run's staging folder. That of a lone store, whose run has no name, holds all others.
func (v *volume) stagingOf(run string) Path { return v.top.child(private + "/staging").child(run) }

func (v *volume) staging() Path {
	if v.run == nil {
		return v.stagingOf("")
	}
	return v.stagingOf(*v.run.Load())
}

func (s *Store) isStaging(folder Path) bool {
	if s.cluster != nil {
		folder = folder.Parent()
	}
	return folder == s.volume(folder).stagingOf("")
}

// isReserved reports whether a name in staging is no leftover, though no [Staged] has it.
func (s *Store) isReserved(name string) bool {
	return s.cluster != nil && (strings.HasPrefix(name, transitPrefix) || strings.HasPrefix(name, beacon.Prefix))
}

func (v *volume) stagingOnDisk(run string) string {
	return filepath.Join(v.Path, private, "staging", run)
}

// makeStaging is never called twice for a run: that would bring back a folder that an heir has removed.
func (m *member) makeStaging(run string) error {
	m.mu.Lock()
	opened := m.opened
	m.mu.Unlock()
	if !opened || run == "" || *m.folder.Load() == run {
		return nil
	}
	beacons := map[string]int64{}
	for _, v := range m.s.writable() {
		err := m.s.mkdir(v.stagingOf(run))
		if err == nil {
			err = errors.Join(beacon.Light(v.stagingOnDisk(run)), m.s.syncPath(v.stagingOf("")))
		}
		if err == nil {
			beacons[v.top.s] = 1
		} else if !errors.Is(err, ErrUnavailable) { // for a storage that is away, see checkStaging
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.beacons = beacons
	m.folder.Store(&run)
	return nil
}

// checkStaging starts a new run if the present one lacks a staging folder.
func (m *member) checkStaging() {
	run := m.Run()
	for _, v := range m.s.writable() {
		if there, err := m.s.occupied(v.stagingOf(run)); run != "" && !there && err == nil && v.disk.Verify() == nil {
			m.EndRun(run)
		}
	}
}

// hasLostStaging reports whether the folder of a name in staging has been removed by an heir.
func (s *Store) hasLostStaging(name Path) bool {
	there, err := s.occupied(name.Parent())
	return s.cluster != nil && !there && err == nil
}

// blame replaces an error that comes of the run having been taken over. It would pass for "not found".
func (st *Staged) blame(err error) error {
	if st.s.cluster != nil && absent(err) {
		return fmt.Errorf("%w: %s", pgkv.ErrTakenOver, err.Error())
	}
	return err
}

// route leads an intent's steps through the staging folder of the run that will make them.
func (s *Store) route(in *intent, run string, inherited bool) error {
	if s.cluster == nil {
		return nil
	} else if run == "" {
		return pgkv.ErrTakenOver
	}
	in.run, in.undo.shared.Run = run, run
	for i := range in.steps {
		st := &in.steps[i]
		folder, fenced := s.volume(st.to).stagingOf(run), false
		for _, p := range [...]*Path{&st.from, &st.to} {
			if !s.isStaging(p.Parent()) {
				continue
			} else if p.Parent() != folder && !inherited {
				return pgkv.ErrTakenOver
			}
			*p, fenced = folder.child(p.Name()), true
		}
		if !fenced {
			st.via = folder.child(transitPrefix + hex.EncodeToString([]byte(in.key)) + "-" + strconv.Itoa(i))
		}
	}
	return nil
}

// errInTransit hides its cause from [absent], since the step is neither made nor unmade.
func errInTransit(st step, cause error) error {
	if absent(cause) {
		return fmt.Errorf("%s is half-way through a change: %s", st.to, cause.Error())
	}
	return cause
}

// makeVia makes a step, or with undo takes it back, by way of staging.
func (s *Store) makeVia(st step, undo bool) error {
	from, to, when := st.from, st.to, st.after
	if undo {
		from, to, when = to, from, st.before
	}
	if st.kind == setTime {
		from, to = st.to, st.to
	}
	var err error
	if from.s == "" {
		err = s.disk(to).MkdirFor(to.s, st.via.s)
	} else {
		err = s.crossed(st, s.rename(from, st.via))
	}
	if err != nil {
		return err
	}
	if st.kind == setTime {
		err = s.setTime(st.via, when)
	}
	if err == nil && to.s == "" {
		err = s.unlink(st.via, unix.AT_REMOVEDIR)
	} else if err == nil {
		err = s.crossed(st, s.rename(st.via, to))
	}
	if err != nil {
		return errInTransit(st, err)
	}
	return nil
}

// regain comes before an intent is resumed or undone. It puts back what a step that was cut short has left in staging.
func (s *Store) regain(in *intent) error {
	if err := s.stillOurs(in); err != nil {
		return err
	}
	for _, st := range in.steps {
		if st.via.s == "" {
			continue
		}
		there, err := s.occupied(st.via)
		switch {
		case !there || err != nil:
		case st.kind == makeFolder:
			if err = s.unlink(st.via, unix.AT_REMOVEDIR); errors.Is(err, unix.ENOTEMPTY) {
				err = s.rename(st.via, st.to)
			}
		case st.kind == setTime:
			if err = s.setTime(st.via, st.before); err == nil {
				err = s.rename(st.via, st.to)
			}
		default:
			err = s.rename(st.via, st.from)
		}
		if err != nil {
			return errInTransit(st, err)
		}
	}
	return nil
}

// stillOurs returns nil if the run that works on an intent has not been taken over, so that
// what it has seen in its staging folder is true. No earlier commit of the run can arrive afterwards.
func (s *Store) stillOurs(in *intent) error {
	if s.cluster == nil {
		return nil
	}
	return s.commit(&change{writes: map[string][]byte{keyIntent: nil}, shared: kv.Change{Run: in.run}})
}

// inherit finishes the work of the runs that this one has taken over.
func (m *member) inherit() error {
	m.inheriting.Lock()
	defer m.inheriting.Unlock()
	s, run := m.s, m.Run()
	ended := pgkv.Inherited(m.LastSeen(), run)
	if len(ended) == 0 || run != *m.folder.Load() || m.faults[faultMount].Load() != nil || m.faults[faultFormat].Load() != nil {
		return nil
	}
	// The list must be whole: one of these runs may have had the staged files of another.
	nodes, err := m.Nodes()
	if err = errors.Join(err, s.stillOurs(&intent{run: run})); err != nil {
		return err
	}
	ended = pgkv.Inherited(nodes, run)
	for _, v := range s.writable() {
		// On a disk that is not mounted, every folder would seem to be removed already.
		if there, err := s.occupied(v.stagingOf(run)); !there {
			return errors.Join(err, fmt.Errorf("the storage at %s lacks this server's staging folder", v.Path))
		}
		for _, other := range ended {
			if err := m.fence(v.stagingOf(other), v.stagingOf(run)); err != nil {
				return err
			}
		}
	}
	for _, other := range ended {
		if err := s.recoverRun(other, run); err != nil {
			return err
		}
	}
	for _, p := range m.inherited {
		if p.Parent().Name() != run {
			continue
		}
		// With no intent, which only a database that has lost commits leads to, it is for fsck to find.
		if strings.HasPrefix(p.Name(), transitPrefix) && s.rename(p, s.volume(p).trash().child(p.Name())) == nil {
			continue
		}
		s.removeLeftover(p)
	}
	m.inherited = nil
	return m.Forget(run, ended)
}

// removeEmptyRuns removes the folder that a server makes if it wakes up in [member.makeStaging] after
// its run has been forgotten. Such a run never had a commit. A folder with more than a beacon is for fsck.
func (s *Store) removeEmptyRuns() error {
	stray, err := s.strayRuns()
	for _, folder := range stray {
		names, listErr := s.names(folder)
		if listErr == nil && !slices.ContainsFunc(names, func(name string) bool { return !strings.HasPrefix(name, beacon.Prefix) }) {
			for _, name := range names {
				_ = s.unlink(folder.child(name), 0) // another server may be doing the same
			}
			_ = s.unlink(folder, unix.AT_REMOVEDIR)
		}
	}
	return err
}

// fence empties another run's staging folder into this one's, and removes it.
func (m *member) fence(theirs, ours Path) error {
	s := m.s
	for tries := 1; ; tries++ {
		names, err := s.names(theirs)
		if absent(err) {
			return nil
		}
		for i := 0; i < len(names) && (err == nil || absent(err)); i++ {
			if from, to := theirs.child(names[i]), ours.child(names[i]); strings.HasPrefix(names[i], beacon.Prefix) {
				err = s.unlink(from, 0)
			} else {
				s.inUse.Store(to, nil)
				m.inherited = append(m.inherited, to)
				err = s.rename(from, to)
			}
		}
		if err == nil || absent(err) {
			err = s.unlink(theirs, unix.AT_REMOVEDIR)
		}
		if err == nil {
			return errors.Join(s.syncPath(ours), s.syncPath(ours.Parent()))
		} else if tries == 10 { // the other server may be awake, and making more
			return err
		}
	}
}

// strayRuns returns what lies beside the staging folders of the cluster's runs.
func (s *Store) strayRuns() (stray []Path, err error) {
	if s.cluster == nil {
		return nil, nil
	}
	for _, v := range s.writable() {
		names, err := s.names(v.stagingOf(""))
		if err != nil {
			return nil, err
		}
		nodes, err := s.cluster.Nodes() // a run is there before its folder, and after it
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if !slices.ContainsFunc(nodes, func(n pgkv.Node) bool { return n.Run == name }) {
				if there, _ := s.occupied(v.stagingOf(name)); there {
					stray = append(stray, v.stagingOf(name))
				}
			}
		}
	}
	return stray, nil
}
