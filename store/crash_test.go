package store

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"roledav/internal/failpoint"
)

// A trial runs one operation again and again on copies of a filled site.
type trial struct {
	t             *testing.T
	op            operation
	filled        image
	dir           string
	before, after string
	steps         int
}

func eachOperation(t *testing.T, f func(*trial)) {
	s := newSite(t).fill()
	before := s.describe(nil)
	s.stop()
	filled := s.image()
	for _, op := range slices.Concat(operations, crossingOperations) {
		t.Run(op.name, func(t *testing.T) {
			tr := &trial{t: t, op: op, filled: filled, dir: quickDir(t), before: before}
			s := tr.open(filled)
			tr.steps = failpoint.During(func(int) error { return nil }, func() { must(t, op.do(s)) })
			tr.after = s.describe(&before)
			s.stop()
			if tr.steps < 4 || tr.after == before {
				t.Fatalf("it took %d steps and left\n%s", tr.steps, tr.after)
			}
			f(tr)
		})
	}
}

func (tr *trial) open(im image) *site { return openSite(tr.t, im.unpack(tr.t, tr.dir)) }

// crashes returns what a crash before each step from the first on would leave, and
// last what run has left. With fail, the step before the first is an error.
func (tr *trial) crashes(first int, run func()) (images []image) {
	take := func() {
		im, err := takeImage(tr.dir)
		if err != nil {
			tr.t.Error(err)
		}
		images = append(images, im)
	}
	failpoint.During(func(step int) error {
		if step == first-1 {
			return syscall.EIO
		} else if step >= first {
			take()
		}
		return nil
	}, run)
	take()
	return images
}

// expect checks that a site is in one of the given states, and clean, and stops it.
func (tr *trial) expect(s *site, when string, states ...string) {
	tr.t.Helper()
	got, found := s.describe(&tr.before), false
	for _, state := range states {
		found = found || got == state
	}
	if !found {
		tr.t.Fatalf("%s:\n%s\nwant:\n%s\nlog:\n%s", when, got, strings.Join(states, "\nor:\n"), &s.log)
	}
	if all := s.findings(false); len(all) > 0 {
		tr.t.Fatalf("%s, the check finds %+v", when, all)
	}
	s.stop()
}

func TestOneErrorAtEachStep(t *testing.T) {
	eachOperation(t, func(tr *trial) {
		for failing := range tr.steps {
			s := tr.open(tr.filled)
			var err error
			images := tr.crashes(failing+1, func() { err = tr.op.do(s) })
			want, when := tr.after, fmt.Sprintf("after step %d failed, with the answer %v", failing, err)
			if err != nil {
				want = tr.before
				equal(tr.t, "the error is the disk's", errors.Is(err, syscall.EIO), true)
			}
			s.retries.Wait()
			must(tr.t, s.clearStaging())
			tr.expect(s, when, want)
			tr.expect(tr.open(images[len(images)-1]), when+" and a crash", want)
			for i, im := range images[:len(images)-1] {
				tr.expect(tr.open(im), fmt.Sprintf("%s and a crash %d steps later", when, i), tr.before, tr.after)
			}
		}
	})
}

func TestLastingErrorFromEachStep(t *testing.T) {
	eachOperation(t, func(tr *trial) {
		for failing := range tr.steps {
			s := tr.open(tr.filled)
			var err error
			var left image
			failpoint.During(func(step int) error {
				if step >= failing {
					return syscall.EIO
				}
				return nil
			}, func() {
				err = tr.op.do(s)
				left = s.image()
			})
			healed, restarted := tr.before, tr.before
			if err == nil {
				healed, restarted = tr.after, tr.after
			}
			when := fmt.Sprintf("after all from step %d failed, with the answer %v", failing, err)
			s.retries.Wait()
			must(tr.t, s.clearStaging())
			tr.expect(s, when+", and the disk came back", healed)
			tr.expect(tr.open(left), when+", and a restart", restarted, tr.after)
		}
	})
}

func TestCrashAtEachStep(t *testing.T) {
	eachOperation(t, func(tr *trial) {
		s := tr.open(tr.filled)
		images := tr.crashes(0, func() { must(tr.t, tr.op.do(s)) })
		s.stop()
		for i, crashed := range images {
			states := []string{tr.after, tr.before}
			if i == len(images)-1 {
				states = states[:1] // it had been answered
			}
			// The names in staging are never synced, so a loss of power may take them.
			for kind, im := range map[string]image{"a crash": crashed, "a loss of power": crashed.withoutNewStaging(images)} {
				when := fmt.Sprintf("after %s at step %d", kind, i)
				im.unpack(tr.t, tr.dir)
				again := tr.crashes(0, func() { s = openSite(tr.t, tr.dir) })
				tr.expect(s, when, states...)
				for j, twice := range again[:len(again)-1] {
					tr.expect(tr.open(twice), fmt.Sprintf("%s and a crash at step %d of the recovery", when, j), states...)
				}
			}
			for failing := 0; ; failing++ {
				s = &site{t: tr.t, dir: crashed.unpack(tr.t, tr.dir), now: noon}
				steps := failpoint.During(func(step int) error {
					if step == failing {
						return syscall.EIO
					}
					return nil
				}, func() { _ = s.start() }) // it may refuse to start; the next start must not
				must(tr.t, s.start())
				tr.expect(s, fmt.Sprintf("after a crash at step %d and an error at step %d of the recovery", i, failing), states...)
				if failing+1 >= steps {
					break
				}
			}
		}
	})
}

// withoutNewStaging drops what was staged before the intent was committed, which is
// when the records first differ. What a step has renamed into staging stays.
func (im image) withoutNewStaging(course []image) image {
	records := func(im image) string {
		for _, f := range im {
			if strings.HasSuffix(f.rel, "records.db") {
				return string(f.content)
			}
		}
		return ""
	}
	for _, earlier := range course {
		if records(earlier) != records(course[0]) {
			break
		}
		for _, f := range earlier {
			if strings.Contains(f.rel, "/staging/") && !isTemp(Path{f.rel}) { // a lost pointer leaves a hidden name for fsck
				im = im.without(f.rel)
			}
		}
	}
	return im
}
