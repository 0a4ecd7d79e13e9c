package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// balance puts haproxy before the members, as docs/cluster.md sets it up but with no TLS, and returns its URL.
func balance(t *testing.T, members []*member) string {
	t.Helper()
	page, err := os.ReadFile("../../docs/cluster.md")
	if err != nil {
		t.Fatal(err)
	}
	_, conf, _ := strings.Cut(string(page), "```haproxy\n")
	conf, _, _ = strings.Cut(conf, "```")
	address := fmt.Sprint("127.0.0.1:", lab.FreePort(t))
	conf = regexp.MustCompile(`(?m)^ *server .*\n`).ReplaceAllString(conf, "")
	conf = regexp.MustCompile(`bind .*`).ReplaceAllString(conf, "bind "+address)
	for i, m := range members {
		conf += fmt.Sprintf("    server s%d %s\n", i, m.Config.Listen)
	}
	lab.HAProxy(t, conf, address)
	return "http://" + address
}

var requestCount = regexp.MustCompile(`(?m)^roledav_requests_total\{code="20[14]",method="PUT"\} [1-9]`)

func TestClusterOnGlusterFS(t *testing.T) {
	gluster, database := lab.NewGluster(t), lab.NewDatabase(t)
	members := startMembers(t, 3, database, "", func() string { return gluster.Mount(t) })
	url, d := balance(t, members), members[0]

	t.Run("litmus", func(t *testing.T) {
		wantLitmus(t, url+"/dav/", 104)
		for _, m := range members {
			if !requestCount.MatchString(m.As("ada").In(t).Visit("/metrics").Body) {
				t.Errorf("%s got none of the uploads", m.URL)
			}
		}
	})
	t.Run("LibreOffice", func(t *testing.T) {
		bob, address := d.As("bob").In(t), url+"/dav/B/plan.odt"
		office := lab.NewOffice(t, "bob")
		office.New()
		office.Append("One. ")
		office.SaveAs(address)
		office.Close()
		id := bob.Prop("/B/plan.odt", "id")
		office.Open(address)
		members[1].As("ada").In(t).Put("/B/plan.odt", "over his work").Want(423)
		office.Append("Two.")
		office.Save()
		office.Close()
		wantEqual(t, "the text", office.Open(address).Text, "One. Two.")
		office.Close()
		bob.WantProp("/B/plan.odt", "id", id)
		wantEqual(t, "the versions", len(bob.Versions("/B/plan.odt")), 1)
	})
	for _, cache := range []string{"--entry-timeout=1", "--negative-timeout=1"} {
		t.Run("a mount with "+cache, func(t *testing.T) {
			m := prepareMember(t, database, gluster.Mount(t, cache), "")
			m.Run("check").Want(1, "its mount caches names", "entry-timeout=0")
			m.Run("serve").Want(1, "its mount caches names")
		})
	}
	d.Run("fsck").Want(0)
}

func TestClusterRestartsWithNoFailedRequest(t *testing.T) {
	a, b := startPair(t, lab.NewDatabase(t), `drain_time = "4s"`)
	url := balance(t, []*member{a, b})
	var over atomic.Bool
	var served atomic.Int64
	var wg sync.WaitGroup
	for i := range 4 {
		wg.Go(func() {
			file := fmt.Sprint(url, "/dav/B/", i)
			for n := 0; !over.Load() && !t.Failed(); n++ {
				content := strings.Repeat(fmt.Sprint(n), 5000)
				if put, err := a.As("bob").Try("PUT", file, strings.NewReader(content)); err != nil || !put.Is(201, 204) {
					t.Errorf("an upload failed: %v", err)
				} else if got, err := a.As("bob").Try("GET", file, nil); err != nil || !got.Is(200) || got.Body != content {
					t.Errorf("a download failed or is out of date: %v", err)
				}
				served.Add(2)
			}
		})
	}
	defer wg.Wait()
	defer over.Store(true)
	for _, m := range []*member{a, b} {
		m.process.Signal(syscall.SIGTERM)
		lab.Eventually(t, "/readyz is red", func() bool { return m.Visitor().Visit("/readyz").Status == 503 })
		lab.Eventually(t, "it has left", func() bool { _, err := m.Visitor().Try("GET", "/healthz", nil); return err != nil })
		m.start()
		lab.Eventually(t, "haproxy uses it again", func() bool { return t.Failed() || requestCount.MatchString(m.As("ada").Visit("/metrics").Body) })
	}
	if log := a.log() + b.log(); strings.Contains(log, "taking over") {
		t.Errorf("a server did not leave in good order:\n%s", log)
	}
	t.Logf("%d requests, none failed", served.Load())
}

func TestClusterWhileTheDatabaseIsAway(t *testing.T) {
	t.Parallel()
	postgres := lab.NewPostgres(t, "fsync=off")
	const password = "s3cret-of-the-database"
	a, b := startPair(t, strings.Replace(postgres.URL(), "@", ":"+password+"@", 1), `takeover_after = "20s"`)
	bob := a.As("bob")
	bob.Create("/B/doc", "kept", "view")
	key := a.Bearer(bob.NewKey().Secret)
	key.Get("/B/doc").Want(200)
	browser := sessionFrom(a.Drive, formLogin(a.Drive, "bob"))

	postgres.Kill()
	for _, answer := range []*drive.Response{
		bob.Get("/B/doc"), bob.Get("/B/none"), bob.Do("PROPFIND", "/B", "", "Depth: 1"), bob.Put("/B/doc", "lost"), bob.Delete("/B/doc"),
		bob.API("GET", "/trash", nil), bob.API("GET", "/search?q=doc", nil), bob.API("GET", "/keys", nil), key.Get("/B/doc"),
		b.Login("lee", "any").Get("/B/doc"), b.As("bea").Lock("/B/doc"), b.Visitor().Visit("/readyz"), browser.Visit("/"),
	} {
		if answer.Status != 503 || answer.Header.Get("Retry-After") == "" || strings.Contains(answer.Body, "127.0.0.1") {
			t.Errorf("want 503 with Retry-After and no address: %s", answer)
		}
	}
	third := prepareMember(t, a.Config.Cluster.Database, filepath.Dir(a.Config.Storage.Path), "")
	refusal := third.Run("serve").Want(1, "the cluster's database cannot be reached")

	postgres.Start(t)
	a.awaitReady()
	b.awaitReady()
	b.As("bob").Get("/B/doc").WantBody("kept")
	bob.Put("/B/doc", "again").Want(204)
	if failures, connections := a.metric("database_errors_total"), a.metric("connections"); failures == 0 || connections == 0 {
		t.Errorf("the metrics show %v errors of the database and %v connections", failures, connections)
	}
	lab.Eventually(t, "a heartbeat has counted both servers", func() bool { return a.metric("servers") == 2 })
	if all := a.log() + b.log() + refusal.Stderr; strings.Contains(all, password) || !strings.Contains(all, "PostgreSQL") {
		t.Errorf("the logs should tell of the outage, and never the password:\n%s", all)
	}
}

func TestClusterHonoursARevocationAtOnce(t *testing.T) {
	t.Parallel()
	a, b := startPair(t, lab.NewDatabase(t), "")
	passwd := func(m *member, password string) {
		cmd := m.Command("passwd", "lee")
		cmd.Stdin = strings.NewReader(password)
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, out)
		}
	}
	passwd(a, "first")
	b.Login("lee", "second").Get("/B").Want(401)
	b.Login("lee", "first").Put("/B/doc", "x").Want(201)
	passwd(a, "second")
	b.Login("lee", "first").Get("/B/doc").Want(401)
	b.Login("lee", "second").Get("/B/doc").Want(200)

	key := a.As("bob").NewKey()
	b.Bearer(key.Secret).Get("/B/doc").Want(200)
	a.As("bob").API("DELETE", "/keys/"+key.ID, nil).OK()
	b.Bearer(key.Secret).Get("/B/doc").Want(401)
	a.Login("lee", "second").SetProp("/B/doc", "flags", "").WantProps(200)
	b.As("bob").Get("/B/doc").Want(404)
}

func TestClusterNodesShowWhoseRulesDiffer(t *testing.T) {
	t.Parallel()
	database := lab.NewDatabase(t)
	a, b := startPair(t, database, "")
	top := filepath.Dir(a.Config.Storage.Path)
	a.Run("nodes").Want(0, a.Config.Listen, b.Config.Listen, "match")
	changed := memberConfig(database, top, "") + "[roles.new]\ngroups = [\"b\"]\nroot = \"N\"\n"
	for i, m := range []*member{a, b} {
		m.Configure(changed)
		m.process.Signal(syscall.SIGHUP)
		lab.Eventually(t, "nodes tells", func() bool {
			out := b.Run("nodes")
			return strings.Contains(out.Stdout, "differ") == (i == 0) && out.Status == 1-i
		})
	}
	b.Stop()
	if out := b.Run("nodes").Want(0, a.Config.Listen); strings.Contains(out.Stdout, b.Config.Listen) {
		t.Errorf("a server that has left, or the command itself, is listed:\n%s", out.Stdout)
	}
}

func TestClusterIsEnteredAndLeftByABackup(t *testing.T) {
	t.Parallel()
	top, database := t.TempDir(), lab.NewDatabase(t)
	together := memberConfig(database, top, "")
	alone, _, _ := strings.Cut(together, "[cluster]")
	alone += drive.Admins
	d := drive.Prepare(t, alone, drive.Options{Alone: true})
	bob, backup := d.As("bob"), filepath.Join(t.TempDir(), "backup")
	d.Spawn()
	bob.Create("/B/doc", "one", "attach")
	bob.Put("/B/doc", "two").Want(204)
	id, key := bob.Prop("/B/doc", "id"), d.Bearer(bob.NewKey().Secret)
	want := func(content string, versions int) {
		t.Helper()
		d.Spawn()
		key.Get("/B/doc").WantBody(content)
		d.As("bea").Put("/B/doc", "not hers").Want(403)
		bob.WantProp("/B/doc", "id", id)
		wantEqual(t, "the versions", len(bob.Versions("/B/doc")), versions)
		d.Run("fsck").Want(0)
	}
	d.Stop()
	d.Run("backup", backup+"1").Want(0)

	d.Configure(together)
	d.Run("restore", backup+"1").Want(0)
	want("two", 1)
	bob.Put("/B/doc", "three").Want(204)
	d.Stop()
	prepareMember(t, database, top, "").Run("backup", backup+"2").Want(0) // where no server has run
	prepareMember(t, lab.NewDatabase(t), t.TempDir(), "").Run("backup", backup+"2").Want(1, "no records")

	d.Configure(alone)
	d.Run("serve").Want(1, "belongs to a cluster")
	for _, storage := range []string{"files", "far"} {
		if err := os.Remove(filepath.Join(top, storage, ".roledav/cluster")); err != nil {
			t.Fatal(err)
		}
	}
	d.Run("restore", backup+"2").Want(0)
	want("three", 2)

	// Another machine of the old cluster boots. Its records are out of date.
	prepareMember(t, database, top, "").Run("nodes").Want(1, "has been taken out of this cluster")
	d.Stop()
	want("three", 2)
}

func TestClusterHasASerialOrder(t *testing.T) {
	t.Parallel()
	top := t.TempDir()
	members := startMembers(t, 3, lab.NewDatabase(t), `takeover_after = "2m"`, func() string { return top })
	raceForSerialOrder(t, scattered(t, members))
	members[0].Run("fsck").Want(0)
	if members[0].metric("retries_total") == 0 {
		t.Error("no transaction met another server's")
	}
}

func TestClusterBehindPgbouncer(t *testing.T) {
	t.Parallel()
	postgres := lab.NewPostgres(t, "fsync=off")
	top := t.TempDir()
	for mode, url := range map[string]string{
		"session":     postgres.Bouncer(t, "session", 20),
		"transaction": postgres.Bouncer(t, "transaction", 2) + "?default_query_exec_mode=exec",
	} {
		members := startMembers(t, 2, url, "", func() string { return top })
		for i := range 20 {
			members[i%2].As("bob").Put("/B/"+mode, fmt.Sprint(i)).Want(http.StatusCreated, http.StatusNoContent)
			members[1-i%2].As("bob").Get("/B/" + mode).WantBody(fmt.Sprint(i))
		}
		members[0].Run("fsck").Want(0)
		members[0].Stop()
		members[1].Stop()
	}
}
