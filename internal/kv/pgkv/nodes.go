package pgkv

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"roledav/internal/kv"
)

// A run is one server's membership, from joining until it leaves or is taken over.
// A server that finds its run taken over joins again under a new name.

// RunLength is the length of a run's name.
const RunLength = 16

// A Node is a run as the database knows it.
type Node struct {
	Run     string
	Heir    string // the run that has taken it over, if any
	About   []byte
	Started time.Time
	Silent  time.Duration
	Alive   bool
}

// Run returns the name of the present run, or nothing between two runs.
func (db *DB) Run() string { return *db.run.Load() }

// Ahead returns how far the database's clock is ahead of this machine's.
func (db *DB) Ahead() time.Duration { return time.Duration(db.clock.Load()) }

// Beat returns the time between two heartbeats.
func (db *DB) Beat() time.Duration { return min(db.opts.TakeoverAfter/8, time.Second) }

// LastSeen returns the runs as of the latest heartbeat, oldest first.
func (db *DB) LastSeen() []Node { return *db.nodes.Load() }

// EndRun gives up a run, if it is the present one. The server then joins again and takes it over.
func (db *DB) EndRun(run string) {
	if now := db.run.Load(); *now == run {
		db.run.CompareAndSwap(now, new(string))
	}
	select {
	case db.wake <- struct{}{}:
	default:
	}
}

// Join starts the first run, and the heartbeat that keeps it and watches the others.
func (db *DB) Join() error {
	if err := db.join(); err != nil {
		return err
	}
	db.loops.Go(db.heartbeats)
	db.loops.Go(db.checkpoints)
	return nil
}

func (db *DB) join() error {
	run := rand.Text()[:RunLength]
	if err := db.exec(`INSERT INTO roledav_nodes (run, about) VALUES ($1, $2)`, run, db.opts.About(run)); err != nil {
		return err
	}
	// This server's own last run need not be waited for.
	if err := db.takeOver(run, db.lastRun, -24*time.Hour); err != nil {
		return err
	}
	db.lastRun = run
	_, _ = db.runFile.WriteAt([]byte(run), 0) // it only spares the next start a wait
	if err := db.opts.Prepare(run); err != nil {
		return err
	}
	db.run.Store(&run)
	return db.Announce()
}

// Announce sends a heartbeat now, and reads those of the others.
func (db *DB) Announce() error {
	run := db.Run()
	if err := db.exec(`UPDATE roledav_nodes SET seen = clock_timestamp(), about = $2 WHERE run = $1 AND heir IS NULL`, run, db.opts.About(run)); err != nil {
		return err
	}
	nodes, err := db.Nodes()
	if err == nil && !slices.ContainsFunc(nodes, func(n Node) bool { return n.Run == run && n.Heir == "" }) {
		db.EndRun(run)
		return ErrTakenOver
	}
	return err
}

// Nodes asks the database for the runs, oldest first.
func (db *DB) Nodes() (nodes []Node, err error) {
	var n Node
	var now, seen time.Time
	var found int
	sent := time.Now()
	rows, _ := db.quick.Query(context.Background(), // its error comes with the rows
		`SELECT run, coalesce(heir, ''), about, started, seen, clock_timestamp(), schema FROM roledav_nodes, roledav_cluster ORDER BY started, run`)
	_, err = pgx.ForEachRow(rows, []any{&n.Run, &n.Heir, &n.About, &n.Started, &seen, &now, &found}, func() error {
		n.Silent = max(now.Sub(seen), 0)
		n.Alive = n.Heir == "" && n.Silent < db.opts.TakeoverAfter
		nodes = append(nodes, n)
		return nil
	})
	if err := db.asked(err); err != nil || len(nodes) == 0 {
		return nil, err
	}
	// The database read its clock between the question and the answer. The estimate moves
	// only as far as that demands, so it stays zero where the clocks agree.
	db.clock.Store(int64(min(max(db.Ahead(), time.Until(now)), now.Add(time.Microsecond).Sub(sent))))
	db.nodes.Store(&nodes)
	if db.newer.Store(found > schema); found > schema {
		return nil, newerSchema(found)
	}
	return nodes, nil
}

func (db *DB) heartbeats() {
	inTouch := time.Now()
	for {
		select {
		case <-db.closing.Done():
			return
		case <-db.wake:
			time.Sleep(db.Beat() / 8) // it may be woken by its own failure
		case <-time.After(db.Beat()):
		}
		// After an outage of the database everybody has been silent, and gets time to speak.
		err := db.heartbeat(time.Since(inTouch) > db.opts.TakeoverAfter/2)
		if err != nil {
			inTouch = time.Now()
		}
		if was := db.away.Swap(err != nil); err != nil && !was && db.closing.Err() == nil {
			db.opts.Log.Error("out of touch with the cluster; requests get 503 until that is mended", "error", err)
		} else if err == nil && was {
			db.opts.Log.Info("in touch with the cluster again", "run", db.Run())
		}
	}
}

func (db *DB) heartbeat(judge bool) error {
	if db.astray.Load() {
		if err := db.load(); err != nil {
			return err
		}
	}
	if db.Run() == "" {
		db.opts.Log.Warn("this server's run has ended, and it joins the cluster again", "ended", db.lastRun)
		if err := db.join(); err != nil {
			return err
		}
		db.counters.rejoins.Add(1)
	}
	if err := errors.Join(db.Announce(), db.CatchUp()); err != nil {
		return err
	}
	run := db.Run()
	for _, n := range db.LastSeen() {
		if judge && !n.Alive && n.Heir == "" && n.Run != run {
			if err := db.takeOver(run, n.Run, db.opts.TakeoverAfter); err != nil {
				return err
			}
		}
	}
	return db.endTurns(run)
}

func (db *DB) takeOver(me, other string, silent time.Duration) error {
	var taken bool
	err := db.asked(db.quick.QueryRow(context.Background(), `SELECT roledav_take_over($1, $2, $3)`, me, other, silent.Seconds()).Scan(&taken))
	if taken {
		db.counters.takeovers.Add(1)
		db.opts.Log.Warn("taking over from a server that has stopped or is silent", "run", other)
		_, err = db.Nodes()
	}
	return err
}

// Inherited returns the runs that run has taken over and not yet forgotten.
func Inherited(nodes []Node, run string) (runs []string) {
	for _, n := range nodes {
		if n.Heir == run && run != "" {
			runs = append(runs, n.Run)
		}
	}
	return runs
}

// endTurns ends the turns of inherited runs. Unlike intents, they have left nothing to finish.
func (db *DB) endTurns(run string) error {
	ended, c := Inherited(db.LastSeen(), run), &kv.Change{Writes: map[string][]byte{}, Run: run}
	if len(ended) == 0 {
		return nil
	}
	if err := db.CatchUp(); err != nil {
		return err
	}
	for _, l := range db.head.Load().leases {
		if l.turn && slices.Contains(ended, l.run) {
			c.Writes[l.name] = nil
		}
	}
	if len(c.Writes) == 0 {
		return nil
	}
	return errors.Join(db.Commit([]*kv.Change{c}), c.Refused)
}

// Forget removes inherited runs whose intents are finished.
func (db *DB) Forget(heir string, runs []string) error {
	if _, err := db.Nodes(); err != nil {
		return err
	}
	if err := db.endTurns(heir); err != nil {
		return err
	}
	if err := db.exec(`DELETE FROM roledav_nodes WHERE run = ANY($2) AND heir = $1`, heir, runs); err != nil {
		return err
	}
	_, err := db.Nodes()
	return err
}

// Leave ends the run in good order. If it has no work left, tidy is called and the run is
// forgotten. Otherwise another server takes it over without waiting.
func (db *DB) Leave(tidy func(run string) error) error {
	db.stop()
	db.loops.Wait()
	run := db.Run()
	if run == "" {
		return nil
	}
	db.EndRun(run)
	if err := db.exec(`UPDATE roledav_nodes SET seen = clock_timestamp() - interval '1 day' WHERE run = $1`, run); err != nil {
		return err
	}
	nodes, err := db.Nodes()
	if err = errors.Join(err, db.CatchUp()); err != nil || db.unsure.Load() || len(Inherited(nodes, run)) > 0 ||
		slices.ContainsFunc(db.head.Load().leases, func(l *lease) bool { return l.run == run }) {
		return err
	}
	if err := tidy(run); err != nil {
		return err
	}
	return db.exec(`DELETE FROM roledav_nodes WHERE run = $1 AND heir IS NULL`, run)
}

// checkpoints leaves them to the oldest server.
func (db *DB) checkpoints() {
	for {
		select {
		case <-db.closing.Done():
			return
		case <-time.After(checkpointEvery):
		}
		nodes := db.LastSeen()
		if i := slices.IndexFunc(nodes, func(n Node) bool { return n.Alive }); i < 0 || nodes[i].Run != db.Run() || db.away.Load() {
			continue
		}
		if err := db.Checkpoint(keepLog); err != nil && db.closing.Err() == nil {
			db.opts.Log.Warn("a checkpoint failed, and will be tried again", "error", err)
		}
	}
}
