package store

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
)

// A write that touches both the disk and the records goes like this. Its new
// content is staged and synced. Its records are committed together with an intent,
// which lists its steps on disk and the old records. The steps are made, and their
// folders synced; now it can be answered. The intent is removed by the next commit.
//
// No step destroys the only copy of anything, so an intent can always be finished or undone.

type stepKind byte

const (
	rename stepKind = iota + 1
	discard
	makeFolder
	setTime
	erase // from is removed, and to is its copy
)

type step struct {
	kind          stepKind
	from, to      Path
	before, after time.Time
	via           Path // in a cluster: see [Store.route]
	empty         bool // what it discards takes no room; not stored
}

func (st step) moves() bool { return st.kind == rename || st.kind == discard }

func (st step) vacates() bool { return st.moves() || st.kind == erase }

type intent struct {
	key   string
	run   string // in a cluster, the one that makes the steps
	steps []step
	undo  change

	staged map[Path]*Staged // what it has taken over
}

// commit carries out the transaction. If it is stuck, it could be neither finished
// nor undone; its claims then stay held, until the disk lets it be undone.
func (tx *Tx) commit() (stuck bool, err error) {
	s, forward := tx.s, change{writes: tx.writes, counts: tx.counts, shared: tx.shared()}
	if len(tx.steps) == 0 {
		return false, s.commit(&forward)
	}
	for _, st := range tx.steps {
		if s.volume(st.to).ReadOnly || st.from.s != "" && s.volume(st.from).ReadOnly {
			return false, pathError("change", st.to, unix.EROFS)
		}
	}
	in := tx.intent()
	if tx.err != nil {
		return false, tx.err
	}
	tx.put(in.key, in.encode())
	forward.writes, forward.shared.Lease, forward.shared.Run = tx.writes, in.key, in.run
	if err := s.route(in, in.run, false); err != nil {
		return false, err
	}
	if err = s.commit(&forward); forward.shared.Refused != nil {
		return false, err
	}
	staging, made := s.ownStaging(in), 0
	if err == nil {
		made, err = s.makeSteps(in.steps)
	}
	if err == nil {
		s.finish(in, staging)
		return false, nil
	}
	again := errors.Is(err, errCrossed)
	undo := func() error {
		err := s.undo(in, &made)
		if err == nil {
			for _, p := range staging {
				if st := in.staged[p]; again && st != nil {
					s.inUse.Store(p, st)
				} else {
					s.removeLeftover(p)
				}
			}
		}
		return err
	}
	undoErr := undo()
	if undoErr == nil {
		return false, err
	} else if errors.Is(undoErr, pgkv.ErrTakenOver) {
		return false, undoErr
	}
	again = false
	s.opts.Log.Error("a failed write cannot be undone yet; its files wait until it can", "error", err, "undo", undoErr)
	release := func() { s.claims.Release(&tx.holder) }
	if s.cluster != nil { // where the intent itself keeps others away, and they can give up
		release = s.cluster.Disown(in.key)
	}
	s.retries.Go(func() { s.keepTrying(undo, release) })
	return s.cluster == nil, err
}

func (tx *Tx) intent() *intent {
	defer tx.endSnapshot()
	in := &intent{
		steps: tx.steps,
		undo:  change{writes: make(map[string][]byte, len(tx.writes)+1), counts: make(map[string]int64, len(tx.counts))},
	}
	if tx.contest != nil {
		in.run = tx.contest.basis.Run()
	}
	in.key = tx.s.leaseName(in.run)
	for key := range tx.writes {
		in.undo.writes[key] = slices.Clone(tx.stored(key))
	}
	for key, n := range tx.counts {
		in.undo.counts[key] = -n
	}
	return in
}

// ownStaging marks the names in staging that the intent uses as its own, and returns them.
func (s *Store) ownStaging(in *intent) (staging []Path) {
	in.staged = map[Path]*Staged{}
	for _, st := range in.steps {
		for _, p := range [...]Path{st.from, st.to} {
			if s.isStaging(p.Parent()) || isTemp(p) {
				if user, _ := s.inUse.Swap(p, nil); user != nil {
					in.staged[p] = user.(*Staged)
				}
				staging = append(staging, p)
			}
		}
	}
	return staging
}

func (s *Store) makeSteps(steps []step) (made int, err error) {
	for ; made < len(steps); made++ {
		if err := s.makeStep(steps[made]); err != nil {
			if steps[made].kind == erase { // it may be half made
				made++
			}
			return made, err
		}
	}
	return made, s.syncSteps(steps)
}

func (s *Store) makeStep(st step) error {
	if st.via.s != "" {
		return s.makeVia(st, false)
	}
	switch st.kind {
	case makeFolder:
		return s.mkdir(st.to)
	case setTime:
		return s.setTime(st.to, st.after)
	case erase:
		return s.erase(st)
	default:
		return s.renameStep(st)
	}
}

func (s *Store) unmakeStep(st step) error {
	if st.via.s != "" {
		return s.makeVia(st, true)
	}
	switch st.kind {
	case makeFolder:
		return s.unlink(st.to, unix.AT_REMOVEDIR)
	case setTime:
		return s.setTime(st.to, st.before)
	case erase:
		return s.disk(st.from).PutBack(st.from.s, s.disk(st.to), st.to.s)
	default:
		return s.rename(st.to, st.from)
	}
}

// syncSteps makes steps durable. Staging needs no sync: a rename is whole or
// absent, and its other end is synced.
func (s *Store) syncSteps(steps []step) error {
	if s.opts.NoSync {
		return nil
	}
	synced, moves := map[Path]bool{}, map[Path][]int{}
	for i, st := range steps {
		if st.moves() {
			moves[st.from] = append(moves[st.from], i)
		}
	}
	for i, st := range steps {
		for _, p := range st.touched() {
			p = carried(p, i, steps, moves)
			if synced[p] || s.isStaging(p) {
				continue
			}
			synced[p] = true
			if err := s.syncs.Share(p, func() error { return s.syncPath(p) }); err != nil && !absent(err) {
				return err
			}
		}
	}
	return nil
}

// carried returns where the steps after the i-th leave a path. Moves lists the steps by their source.
func carried(p Path, i int, steps []step, moves map[Path][]int) Path {
	next := len(steps)
	for at := p; at.s != ""; at = at.Parent() {
		if n, _ := slices.BinarySearch(moves[at], i+1); n < len(moves[at]) {
			next = min(next, moves[at][n])
		}
	}
	if next == len(steps) {
		return p
	}
	return carried(Path{steps[next].to.s + p.s[len(steps[next].from.s):]}, next, steps, moves)
}

// touched returns what must be synced for a step to last.
func (st step) touched() []Path {
	switch st.kind {
	case makeFolder:
		return []Path{st.to.Parent()}
	case setTime:
		return []Path{st.to}
	default:
		return []Path{st.to.Parent(), st.from.Parent()}
	}
}

// backwards returns the steps as their undoing makes them.
func backwards(steps []step) (undone []step) {
	for _, st := range slices.Backward(steps) {
		if st.moves() {
			st.from, st.to = st.to, st.from
		}
		undone = append(undone, st)
	}
	return undone
}

// finish has the intent removed, and then what it discarded. In the other order,
// a crash could make a finished step look unfinished.
func (s *Store) finish(in *intent, staging []Path) {
	s.removeSoon(in.key)
	discards := slices.ContainsFunc(in.steps, func(st step) bool { return st.kind == discard || st.kind == erase })
	remove := func() error {
		err := s.commit(&change{shared: kv.Change{Run: in.run}})
		for i := 0; i < len(staging) && err == nil; i++ {
			s.removeLeftover(staging[i])
		}
		return err
	}
	switch {
	case !discards:
		for _, p := range staging {
			if isTemp(p) {
				s.removeLeftover(p) // its pointer
			}
			s.inUse.Delete(p)
		}
	case s.cluster == nil && !slices.ContainsFunc(in.steps, step.freesRoom):
		// Most mounted drives make a file empty first. Its next request will bring the commit that this needs.
		removed := s.submit(&change{lazy: true})
		s.retries.Go(func() {
			if <-removed != nil {
				s.keepTrying(remove, func() {})
				return
			}
			for _, p := range staging {
				s.removeLeftover(p)
			}
		})
	case remove() != nil:
		s.retries.Go(func() { s.keepTrying(remove, func() {}) })
	}
}

// freesRoom reports whether a step leaves something whose removal anybody could wait for.
func (st step) freesRoom() bool {
	return st.kind == erase || st.kind == discard && (!st.empty || isTemp(st.to))
}

// undo takes back the steps that were made, then the records. It can be called again after an error.
func (s *Store) undo(in *intent, made *int) error {
	if err := s.regain(in); err != nil {
		return err
	}
	for ; *made > 0; *made-- {
		if err := s.unmakeStep(in.steps[*made-1]); err != nil && !absent(err) {
			return err
		}
	}
	// A commit that reported an error may have taken effect all the same.
	committed := false
	err := s.observeInRecovery(func(tx *Tx) error {
		committed = tx.stored(in.key) != nil
		return nil
	})
	if err != nil || !committed {
		return err
	}
	if err := s.syncSteps(backwards(in.steps)); err != nil {
		return err
	}
	in.undo.writes[in.key] = nil
	return s.commit(&in.undo)
}

func (s *Store) keepTrying(try func() error, then func()) {
	defer then()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 5*time.Second) {
		select {
		case <-s.closed:
			return
		case <-time.After(pause):
			if err := try(); err == nil || errors.Is(err, pgkv.ErrTakenOver) {
				return
			}
		}
	}
}
