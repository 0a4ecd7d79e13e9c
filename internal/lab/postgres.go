package lab

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
)

// InCluster reports whether ROLEDAV_TEST_CLUSTER is set. The shared fixtures then keep their
// records in PostgreSQL, and spread their requests over two servers.
func InCluster() bool { return os.Getenv("ROLEDAV_TEST_CLUSTER") != "" }

// OnlyAlone skips a test that is about a single server, if the fixtures are clusters.
func OnlyAlone(t testing.TB, why string) {
	t.Helper()
	if InCluster() {
		t.Skip("not for a cluster: " + why)
	}
}

// Postgres is a PostgreSQL server that trusts its user postgres.
type Postgres struct {
	Address string // host:port

	bin, dir string
	owner    *syscall.Credential
	settings []string
	lifeline io.Closer // the server ends when this is closed, as it is when the tests end in any way
	cmd      *exec.Cmd
}

func preparePostgres(t testing.TB, settings []string) *Postgres {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // the pattern is well formed
	initdb := Need(t, append([]string{"initdb"}, found...)[len(found)], "postgresql")
	dir, err := os.MkdirTemp("", "postgres")
	must(t, err)
	p := &Postgres{Address: fmt.Sprint("127.0.0.1:", FreePort(t)), bin: filepath.Dir(initdb), dir: dir, settings: settings}
	if os.Geteuid() == 0 { // which PostgreSQL refuses to run as
		nobody, err := user.Lookup("nobody")
		must(t, err)
		uid, _ := strconv.Atoi(nobody.Uid) // numbers on Linux
		gid, _ := strconv.Atoi(nobody.Gid)
		p.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		must(t, os.Chown(dir, uid, gid))
	}
	return p
}

func (p *Postgres) command(program string, args ...string) *exec.Cmd {
	cmd := command(program, args...)
	cmd.Dir, cmd.SysProcAttr = p.dir, &syscall.SysProcAttr{Credential: p.owner, Setpgid: true}
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	return cmd
}

func newPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	p := preparePostgres(t, settings)
	must(t, run(p.command(p.bin+"/initdb", "--auth=trust", "--no-sync", "--username=postgres", "--encoding=UTF8", "data"), ""))
	p.Start(t)
	return p
}

// NewPostgres starts a server of the test's own, with settings such as "fsync=off".
func NewPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	p := newPostgres(t, settings...)
	t.Cleanup(p.remove)
	return p
}

// NewReplica starts a streaming replica, which the primary knows by a name.
func (p *Postgres) NewReplica(t testing.TB, name string) *Postgres {
	t.Helper()
	r := preparePostgres(t, p.settings)
	t.Cleanup(r.remove)
	must(t, run(r.command(r.bin+"/pg_basebackup", "--dbname="+p.URL()+"?application_name="+name,
		"--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"), ""))
	r.Start(t)
	return r
}

// Start starts a server that has been killed, and waits until it answers.
func (p *Postgres) Start(t testing.TB) {
	t.Helper()
	_, port, _ := strings.Cut(p.Address, ":")
	args := []string{"-c", `"$@" >>log 2>&1 & read line; kill -QUIT $!; wait; rm -rf "$PWD"`, "sh",
		p.bin + "/postgres", "-D", "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-c", "max_connections=400"}
	for _, setting := range p.settings {
		args = append(args, "-c", setting)
	}
	p.cmd = p.command("sh", args...)
	var err error
	p.lifeline, err = p.cmd.StdinPipe()
	must(t, err)
	must(t, p.cmd.Start())
	for deadline := time.Now().Add(2 * time.Minute); p.try("SELECT 1") != nil; time.Sleep(20 * time.Millisecond) {
		if log, _ := os.ReadFile(p.dir + "/log"); time.Now().After(deadline) {
			t.Fatalf("PostgreSQL does not answer: %v\n%s", p.try("SELECT 1"), log)
		}
	}
}

// Processes returns the ids of the server's main process and of all its children.
func (p *Postgres) Processes() (pids []int) {
	text, _ := os.ReadFile(p.dir + "/data/postmaster.pid") // with none, nothing runs
	main, _, _ := strings.Cut(string(text), "\n")
	children, _ := os.ReadFile("/proc/" + main + "/task/" + main + "/children")
	for _, word := range strings.Fields(main + " " + string(children)) {
		if pid, err := strconv.Atoi(word); err == nil {
			pids = append(pids, pid)
		}
	}
	return pids
}

// Kill ends every process of the server with SIGKILL, and keeps its files.
func (p *Postgres) Kill() {
	_ = syscall.Kill(-p.cmd.Process.Pid, syscall.SIGSTOP) // so that it starts no more
	pids := p.Processes()
	for _, pid := range append(pids, -p.cmd.Process.Pid) {
		_ = syscall.Kill(pid, syscall.SIGKILL) // it may have ended just now
	}
	_ = p.cmd.Wait() // it was killed
	for _, pid := range pids {
		for {
			stat, err := os.ReadFile(fmt.Sprint("/proc/", pid, "/stat"))
			if err != nil || strings.Contains(string(stat), ") Z ") {
				break
			}
			time.Sleep(5 * time.Millisecond)
		}
	}
	_ = os.Remove(p.dir + "/data/postmaster.pid") // a process that nobody has reaped would seem to be running
}

func (p *Postgres) remove() {
	if p.cmd != nil {
		p.lifeline.Close()
		_ = p.cmd.Wait() // it may have been killed
	}
	_ = os.RemoveAll(p.dir) // it is temporary anyway
}

// URL returns the address of the database postgres.
func (p *Postgres) URL() string { return "postgres://postgres@" + p.Address + "/postgres" }

func (p *Postgres) try(sql string) error { return trySQL(p.URL(), sql) }

func trySQL(url, sql string, results ...any) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if len(results) > 0 {
		return conn.QueryRow(ctx, sql).Scan(results...)
	}
	_, err = conn.Exec(ctx, sql)
	return err
}

// SQL runs statements in a database, or with results one query that gives one row.
func SQL(t testing.TB, url, sql string, results ...any) {
	t.Helper()
	must(t, trySQL(url, sql, results...))
}

var sharedPostgres struct {
	sync.Mutex
	*Postgres
}

// NewDatabase returns the address of an empty schema in the server that the tests share.
func NewDatabase(t testing.TB) string {
	t.Helper()
	sharedPostgres.Lock()
	defer sharedPostgres.Unlock()
	if sharedPostgres.Postgres == nil {
		sharedPostgres.Postgres = newPostgres(t, "fsync=off", "full_page_writes=off", "autovacuum=off")
	}
	name := "s" + strings.ToLower(rand.Text())
	SQL(t, sharedPostgres.URL(), "CREATE SCHEMA "+name)
	return sharedPostgres.URL() + "?search_path=" + name
}
