package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"roledav/internal/failpoint"
	"roledav/internal/lab"
)

// inCluster has no server taken over because the machine is busy.
func inCluster(database, state string) func(*Options) {
	return func(o *Options) {
		o.StateDir += state
		o.Cluster = &Cluster{Database: database, TakeoverAfter: 2 * time.Minute}
	}
}

// newPair returns two servers of one cluster, each as a site of its own.
func newPair(t testing.TB) (a, b *site, database string) {
	dir, database := quickDir(t), lab.NewDatabase(t)
	return openSite(t, dir, inCluster(database, "-a")), openSite(t, dir, inCluster(database, "-b")), database
}

// takeOverFrom does at once what s would do when another has been silent for long enough.
func (s *site) takeOverFrom(other *site) {
	s.t.Helper()
	lab.SQL(s.t, s.opts.Cluster.Database, fmt.Sprintf(`SELECT roledav_take_over('%s', '%s', -1e6)`, s.cluster.Run(), other.cluster.Run()))
	must(s.t, s.cluster.Announce())
	must(s.t, s.cluster.inherit())
}

// quiet waits until no intent is left.
func (s *site) quiet() {
	s.t.Helper()
	lab.Eventually(s.t, "the intents are gone", func() (none bool) {
		none = true
		must(s.t, s.observe(func(tx *Tx) error {
			tx.scan(keyIntent, func(_, _ []byte) bool { none = false; return false })
			return nil
		}))
		return none
	})
}

// eachClusterStep runs each operation once for each of its steps, on a new pair.
// Without -every-step it takes every third, and operations begin at different ones.
func eachClusterStep(t *testing.T, try func(a, b *site, op operation, step int, before, after string) (reached bool)) {
	stride := 3
	if *everyStep {
		stride = 1
	}
	for i, op := range operations {
		t.Run(op.name, func(t *testing.T) {
			before, after := outcome(t, op)
			for step, more := i%stride, true; more && !t.Failed(); step += stride {
				a, b, _ := newPair(t)
				a.fill().quiet()
				if more = try(a, b, op, step, before, after); !more && step < 4 {
					t.Errorf("it took only %d steps", step)
				}
				a.stop()
				b.stop()
			}
		})
	}
}

// outcome returns what an operation leaves on a lone store, in words that hold for any store.
func outcome(t testing.TB, op operation) (before, after string) {
	s := openSite(t, quickDir(t), func(o *Options) { o.Cluster = nil }).fill()
	defer s.stop()
	before = s.withoutIDs()
	must(t, op.do(s))
	return before, s.withoutIDs()
}

var anyID = regexp.MustCompile(`[0-9a-f]{32}`)

func (s *site) withoutIDs() string {
	lines := strings.Split(anyID.ReplaceAllString(s.describe(nil), "ID"), "\n")
	slices.Sort(lines)
	return strings.Join(lines, "\n")
}

func TestClusterFencesAServerFrozenAtEachStep(t *testing.T) {
	eachClusterStep(t, func(a, b *site, op operation, step int, before, after string) bool {
		t := a.t
		var steps atomic.Int64
		frozen, wake, done := make(chan struct{}), make(chan struct{}), make(chan error, 1)
		defer failpoint.Set(func(string) error {
			if steps.Add(1) == int64(step+1) {
				close(frozen)
				<-wake
			}
			return nil
		})()
		awaken := sync.OnceFunc(func() { close(wake) })
		defer awaken()
		go func() { done <- op.do(a) }()
		select {
		case <-frozen:
		case err := <-done:
			must(t, err)
			equal(t, "as the other server sees it", func() string { awaken(); return b.withoutIDs() }(), after)
			return false
		}
		b.takeOverFrom(a)
		left := b.withoutIDs()
		if left != before && left != after {
			t.Fatalf("the takeover at step %d left\n%s\nwant\n%s\nor\n%s", step, left, before, after)
		}
		awaken()
		if err := <-done; err == nil {
			equal(t, fmt.Sprint("what was answered after step ", step), left, after)
		} else {
			is(t, err, ErrUnavailable)
		}
		equal(t, fmt.Sprint("after the server woke at step ", step), b.withoutIDs(), left)
		b.clean()
		return true
	})
}

func TestClusterUndoesAnErrorAtEachStep(t *testing.T) {
	eachClusterStep(t, func(a, b *site, op operation, step int, want, after string) bool {
		var err error
		steps := failpoint.During(func(n int) error {
			if n == step {
				return syscall.EIO
			}
			return nil
		}, func() { err = op.do(a) })
		if err == nil {
			want = after
		}
		equal(a.t, fmt.Sprintf("after step %d failed, with the answer %v", step, err), b.withoutIDs(), want)
		a.retries.Wait()
		must(a.t, a.clearStaging())
		a.clean()
		return step < steps
	})
}

// The reader has the record of a file that all may see, and then opens a private one that has taken its name.
func TestClusterDropsAReadThatAnotherServersRenameOverlaps(t *testing.T) {
	a, b, _ := newPair(t)
	must(t, errors.Join(a.put("doc", "ann", "for all"), a.put("secret", "bob", "private")))
	a.quiet()
	b.stat("doc")
	var files []*os.File
	var owner string
	must(t, b.View(func(tx *Tx) error {
		e, err := tx.Stat(Path{"doc"})
		if err == nil && len(files) == 0 {
			err = errors.Join(a.destroy("doc"), a.move("secret", "doc"))
		}
		if err != nil {
			return err
		}
		f, err := tx.Open(e)
		owner, files = e.Owner, append(files, f)
		return err
	}))
	content, err := io.ReadAll(files[len(files)-1])
	must(t, errors.Join(err, files[len(files)-1].Close()))
	equal(t, "the answer", owner+": "+string(content), "bob: private")
	is(t, files[0].Close(), os.ErrClosed)
}

func TestClusterShowsAnAnsweredWriteToAScanThatClaimsNothing(t *testing.T) {
	a, b, _ := newPair(t)
	for i, claimFirst := range []bool{false, true} {
		must(t, a.Update(func(tx *Tx) error { return notes.Put(tx, fmt.Sprint(i), "") }))
		n := 0
		must(t, b.View(func(tx *Tx) (err error) {
			if claimFirst {
				_, err = tx.Stat(Path{"elsewhere"})
			}
			n = notes.Count(tx, "")
			return err
		}))
		equal(t, "the rows", n, i+1)
	}
}

// Every run of the reader is overtaken by a write, unless the writer has to wait for it.
func TestClusterGivesALoserItsTurn(t *testing.T) {
	a, b, _ := newPair(t)
	a.mkdirs("A")
	var writes sync.WaitGroup
	runs := 0
	must(t, b.View(func(tx *Tx) error {
		if runs++; runs > 10 {
			return errors.New("it starves")
		}
		_, err := tx.Tree(&Entry{})
		name, conflicts, done := fmt.Sprint("A/", runs), a.cluster.Stats().Conflicts, atomic.Bool{}
		writes.Go(func() {
			if err := a.put(name, "ann", "x"); err != nil {
				t.Error(err)
			}
			done.Store(true)
		})
		lab.Eventually(t, "the write is made or has to wait", func() bool { return done.Load() || a.cluster.Stats().Conflicts > conflicts })
		return err
	}))
	writes.Wait()
	equal(t, "the files written", b.usage("A", "ann"), int64(runs))
}

func TestClusterLosesNoUpdateAndKeepsAQuota(t *testing.T) {
	a, b, _ := newPair(t)
	a.mkdirs("A")
	counter := NewTable[int]("counter")
	together(t, 30, func(i int) error {
		s := []*site{a, b}[i%2]
		return s.staged("A", "ten bytes.", func(st *Staged) error {
			return s.on(fmt.Sprint("A/", i), func(tx *Tx, e *Entry) error {
				n, _, err := counter.Get(tx, "")
				if err = errors.Join(err, counter.Put(tx, "", n+1)); err != nil {
					return err
				}
				if used, err := tx.Usage(Path{"A"}, "ann"); err != nil || used+10 > 75 {
					return err
				}
				return only(tx.Create(e.Path, st, Record{Owner: "ann"}))
			})
		})
	})
	var n int
	must(t, b.View(func(tx *Tx) (err error) { n, _, err = counter.Get(tx, ""); return err }))
	equal(t, "the count and the usage", fmt.Sprint(n, b.usage("A", "ann")), "30 70")
	b.clean()
}

func TestClusterStartsFromACheckpoint(t *testing.T) {
	a, b, database := newPair(t)
	long := strings.Repeat("\x00key\xff", 1600)
	must(t, a.fill().Update(func(tx *Tx) error { return notes.Put(tx, long, "under 8,000 bytes with NUL") }))
	must(t, a.cluster.Checkpoint(0))
	must(t, errors.Join(a.destroy("A/sub"), a.put("B/later", "cy", "after the first")))
	must(t, a.cluster.Checkpoint(0))
	must(t, a.put("B/last", "cy", "in the log alone"))
	c := openSite(t, a.dir, inCluster(database, "-c"))
	equal(t, "what a new server has", c.describe(nil), a.describe(nil))
	equal(t, "the row", c.note(long), "under 8,000 bytes with NUL")
	// The log that b needs may have been trimmed.
	lab.Eventually(t, "b follows again", func() bool { return b.Ping() == nil })
	equal(t, "what b has", b.describe(nil), a.describe(nil))
	equal(t, "b takes that for lost commits", b.cluster.Stats().Rewinds, 0)
	c.clean()
}

func TestClusterGivesNoFileAnothersRecordWhenCommitsAreLost(t *testing.T) {
	a, b, database := newPair(t)
	b.stop()
	a.fill().quiet()
	kept := a.cluster.Stats().Position
	must(t, errors.Join(a.destroy("A/doc"), a.put("A/doc", "cy", "cy's private file"), a.put("A/new", "cy", "new"), a.put("B/tmp", "bob", "edited")))
	a.quiet()
	lab.SQL(t, database, fmt.Sprint("DELETE FROM roledav_log WHERE seq > ", kept))
	lab.Eventually(t, "it serves again", func() bool { return a.Ping() == nil && a.cluster.Stats().Rewinds == 1 && a.cluster.Run() != "" })
	equal(t, "the owner of the file that took a name", a.stat("A/doc").Owner, "")
	equal(t, "the owner of the new file", a.stat("A/new").Owner, "")
	equal(t, "the owner of the edited file", a.stat("B/tmp").Owner, "bob")
	a.findings(true)
	a.clean()
	for _, content := range []string{"cy's private file", `"new"`, `"edited"`, `"666666"`} {
		contains(t, a.describe(nil), content)
	}
}

func TestClusterRefusesWhatIsNotItsOwn(t *testing.T) {
	a, b, database := newPair(t)
	b.stop()
	a.fill().quiet()
	before := a.describe(nil)
	other, _, _ := newPair(t)
	elsewhere := func(dir string) func(*Options) {
		return func(o *Options) {
			o.Main.Path, o.Storages = dir+"/files", map[string]Storage{"S": {Path: dir + "/second"}}
		}
	}
	files, err := takeImage(a.dir)
	must(t, err)
	empty, copied := t.TempDir(), files.without("/state").without("/staging/").unpack(t, quickDir(t))
	unused, tables := lab.NewDatabase(t), -1
	b.refusesToStart("belongs to another cluster", inCluster(unused, "-b"))
	lab.SQL(t, unused, `SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()`, &tables)
	equal(t, "tables made in the wrong database", tables, 0)
	b.refusesToStart("belongs to a cluster", func(o *Options) { o.Cluster = nil })
	b.refusesToStart("belongs to another cluster", inCluster(database, "-b"), elsewhere(other.dir))
	b.refusesToStart("is its disk mounted?", inCluster(database, "-b"), elsewhere(empty))
	b.refusesToStart("is not the one that the other servers have", inCluster(database, "-b"), elsewhere(copied))
	b.refusesToStart("cannot be reached", inCluster(fmt.Sprint("postgres://x@127.0.0.1:", lab.FreePort(t)), "-b"))
	is(t, b.start(inCluster(database, "-a")), ErrInUse)
	names, err := os.ReadDir(empty)
	must(t, err)
	equal(t, "names made at the empty mount point", len(names), 0)
	equal(t, "the cluster afterwards", a.describe(nil), before)
	nodes, err := a.Nodes()
	must(t, err)
	equal(t, "its servers", len(nodes), 1)

	a.tamper(map[string][]byte{formatKey: []byte("99")})
	b.refusesToStart("format 99", inCluster(database, "-b"))
	lab.Eventually(t, "the running server stops too", func() bool { return errors.Is(a.delete("none"), ErrUnavailable) })
	lab.SQL(t, database, "UPDATE roledav_cluster SET schema = 2")
	b.refusesToStart("schema 2", inCluster(database, "-b"))
}

func TestClusterRemovesTheEmptyFolderOfAForgottenRun(t *testing.T) {
	a, b, database := newPair(t)
	b.stop()
	for _, name := range []string{"LATE/beacon-1", "FULL/beacon-1", "FULL/content"} {
		must(t, os.MkdirAll(filepath.Dir(a.disk(".roledav/staging/"+name)), 0o700))
		a.writeOnDisk(".roledav/staging/"+name, "")
	}
	openSite(t, a.dir, inCluster(database, "-b")).stop()
	findings := a.findings(true)
	if len(findings) != 1 || findings[0].Path != ".roledav/staging/FULL" {
		t.Errorf("the check finds %+v, want only the folder with content", findings)
	}
}

func TestClusterServersMayStartAtOnce(t *testing.T) {
	dir, database := quickDir(t), lab.NewDatabase(t)
	sites := make([]*site, 4)
	together(t, len(sites), func(i int) error {
		sites[i] = &site{t: t, dir: dir, now: noon}
		t.Cleanup(sites[i].stop)
		return sites[i].start(inCluster(database, fmt.Sprint(i)))
	})
	for i, s := range sites {
		must(t, s.put(fmt.Sprint("S/", i), "ann", "x"))
		must(t, s.Ping())
	}
	equal(t, "usage", sites[0].usage("", "ann"), 4)
}

func TestClusterRunsWorkAloneAndForgetsADeadServersTurn(t *testing.T) {
	a, b, _ := newPair(t)
	ran := 0
	work := func() error { ran++; return nil }
	must(t, a.Alone("sweep", func() error {
		must(t, b.Alone("sweep", work))
		equal(t, "runs beside another's", ran, 0)
		b.takeOverFrom(a)
		return b.Alone("sweep", work)
	}))
	equal(t, "runs after the takeover", ran, 1)
	lab.Eventually(t, "it has joined again", func() bool { return a.put("back", "ann", "x") == nil })
}
