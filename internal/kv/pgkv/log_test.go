package pgkv_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"roledav/internal/kv"
	"roledav/internal/kv/pgkv"
	"roledav/internal/lab"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open returns a server that follows the log only when it is told to, until it joins.
func open(t *testing.T, database string) *pgkv.DB {
	t.Helper()
	db, err := pgkv.Open(pgkv.Options{
		Database: database, Dir: t.TempDir(), TakeoverAfter: 2 * time.Minute, Log: slog.New(slog.DiscardHandler),
		About: func(string) []byte { return []byte("{}") }, Prepare: func(string) error { return nil }, Rewound: func(_, _ kv.Snapshot) {},
	})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return db
}

func put(db *pgkv.DB, key string) error {
	c := &kv.Change{Writes: map[string][]byte{key: []byte("x")}}
	return errors.Join(db.Commit([]*kv.Change{c}), c.Refused)
}

func has(t *testing.T, db *pgkv.DB, key string) bool {
	t.Helper()
	snapshot, err := db.Snapshot()
	must(t, err)
	defer snapshot.Close()
	value, err := snapshot.Get(key)
	must(t, err)
	return value != nil
}

func TestAServerThatIsBehindSkipsNoTrimmedEntry(t *testing.T) {
	database := lab.NewDatabase(t)
	writer := open(t, database)
	must(t, writer.Join())
	must(t, put(writer, "1"))
	beforeTheGap := open(t, database)
	must(t, put(writer, "2"))
	inTheGap := open(t, database)
	must(t, errors.Join(put(writer, "3"), put(writer, "4")))
	// The clock was set back, or their transactions began first and got the lock later.
	lab.SQL(t, database, `UPDATE roledav_log SET at = at - interval '1 hour' WHERE seq IN (0, 2, 3)`)
	must(t, writer.Checkpoint(time.Minute))

	for _, db := range []*pgkv.DB{beforeTheGap, inTheGap} {
		must(t, db.Join())
		lab.Eventually(t, "it follows the log", func() bool { return db.CatchUp() == nil })
		if !has(t, db, "2") || !has(t, db, "3") || !has(t, db, "4") {
			t.Error("a server goes on without a commit")
		}
		if db.Stats().Rewinds > 0 {
			t.Error("a server takes the gap for lost commits")
		}
	}
}

func TestNoCommitIsMadeAtAnotherIsolationLevel(t *testing.T) {
	server := lab.NewPostgres(t, "fsync=off")
	db := open(t, server.URL())
	must(t, db.Join())
	lab.SQL(t, server.URL(), `ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'`)
	lab.SQL(t, server.URL(), `SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'roledav'`)
	_ = db.CatchUp() // it finds that its connections are gone
	if err := put(db, "key"); !errors.Is(err, kv.ErrUnavailable) || !strings.Contains(err.Error(), "read committed") {
		t.Fatalf("got %v; want a refusal that names the setting", err)
	}
}

func TestAHostThatTakesNoWritesIsRefusedWhateverTheAddressSays(t *testing.T) {
	database := lab.NewDatabase(t)
	open(t, database)
	db, err := pgkv.Open(pgkv.Options{Database: database + "&default_transaction_read_only=on&target_session_attrs=prefer-standby", Dir: t.TempDir()})
	if err == nil {
		must(t, db.Close())
	}
	if err == nil || !strings.Contains(err.Error(), "read only") {
		t.Fatalf("got %v; want the host refused", err)
	}
}
