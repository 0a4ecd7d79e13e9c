package main

import (
	"crypto/tls"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"roledav/internal/config"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

func find(t testing.TB, pattern, text string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("no %s in\n%s", pattern, text)
	}
	return match[1]
}

func TestFirstRun(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := filepath.Join(dir, "config.toml")
	want(t, in(t, dir, "serve"), 1, "roledav init")
	want(t, in(t, dir, "init"), 0, "roledav serve")
	written, err := os.ReadFile(file)
	if must(t, err); string(written) != config.Starter {
		t.Fatalf("init wrote\n%s", written)
	}
	must(t, os.WriteFile(file, []byte("metrics_listen = '127.0.0.1:0'\n"+strings.Replace(config.Starter, ":8080", ":0", 1)), 0o600))
	want(t, in(t, dir, "init"), 1, "exists already")

	status := func(method, address, password string) int {
		req, err := http.NewRequest(method, address, nil)
		must(t, err)
		req.SetBasicAuth("bob", password)
		r, err := http.DefaultTransport.RoundTrip(req)
		must(t, err)
		r.Body.Close()
		return r.StatusCode
	}
	first := serve(t, in(t, dir, "serve"))
	password := find(t, `bob +(\S+)`, first.output())
	if got := status("PUT", find(t, `Mount (\S+)`, first.output())+"/B/a", password); got != 201 {
		t.Errorf("PUT answered %d", got)
	}
	if got := status("GET", find(t, `Metrics are at (\S+)`, first.output()), ""); got != 200 {
		t.Errorf("the metrics answered %d", got)
	}
	want(t, in(t, dir, "serve"), 1, "another server is running")
	first.stop()

	second := serve(t, in(t, t.TempDir(), "serve", "--config", file))
	if got := status("GET", find(t, `Mount (\S+)`, second.output())+"/B/a", password); got != 200 || strings.Contains(second.output(), "password") {
		t.Errorf("GET answered %d after a second start that printed\n%s", got, second.output())
	}
	second.stop()
	for _, name := range []string{"records.db", "audit.jsonl"} {
		text, err := os.ReadFile(filepath.Join(dir, "data", "state", name))
		if must(t, err); strings.Contains(string(text), password) {
			t.Errorf("%s holds the password", name)
		}
	}
}

func TestSIGHUP(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{TLS: true})
	server, bob := serve(t, d.Command("serve")), d.As("bob")
	rest, status := upload(t, bob, "/B/a")
	issuedBy := func(ca *lab.CA) bool {
		conn, err := tls.Dial("tcp", strings.TrimPrefix(d.URL, "https://"), ca.ClientConfig())
		if err == nil {
			conn.Close()
		}
		return err == nil
	}

	// A renewal that has got halfway: the certificate is new, and the key is not.
	next := lab.NewCA(t)
	cert, key := next.Issue(t, "127.0.0.1")
	must(t, os.Rename(cert, d.Config.TLS.Cert))
	d.Configure(withLee + "[roles.extra]\ngroups = ['b']\nroot = 'Extra'\n")
	server.signal(syscall.SIGHUP)
	server.await("nothing has changed")
	bob.Get("/Extra").Want(404)
	if !issuedBy(d.CA) {
		t.Error("the old certificate is gone")
	}

	must(t, os.Rename(key, d.Config.TLS.Key))
	server.signal(syscall.SIGHUP)
	server.await("  lee ")
	d.Login("lee", find(t, `  lee +(\S+)`, server.output())).Get("/Extra").Want(200)
	if !issuedBy(next) {
		t.Error("the new certificate is not in use")
	}
	must(t, rest.Close())
	if got := <-status; got != 201 {
		t.Errorf("the upload that ran through both answered %d", got)
	}
	server.stop()
}

func TestSIGTERMLetsAnUploadFinish(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{})
	server := serve(t, d.Command("serve"))
	rest, status := upload(t, d.As("bob"), "/B/a")
	server.signal(syscall.SIGTERM)
	lab.Eventually(t, "it took no more requests", func() bool {
		_, err := d.Visitor().Try("GET", "/healthz", nil)
		return err != nil
	})
	_, err := io.WriteString(rest, ", second half")
	must(t, err)
	must(t, rest.Close())
	if got := <-status; got != 201 || d.ReadDisk("B/a") != "first half, second half" {
		t.Errorf("answered %d, and stored %q", got, d.ReadDisk("B/a"))
	}
	server.wantExit(0)
	if text, _ := os.ReadFile(d.Config.AuditLog); !strings.Contains(string(text), `"B/a"`) {
		t.Errorf("the last write is not in the audit log:\n%s", text)
	}
}

func TestStoppingHasALimit(t *testing.T) {
	t.Parallel()
	for limit, again := range map[string]bool{"200ms": false, "1h": true} {
		d := drive.Prepare(t, "shutdown_timeout = '"+limit+"'"+drive.SideBySide, drive.Options{})
		server := serve(t, d.Command("serve"))
		d.As("bob").Put("/B/a", "old").Want(201)
		upload(t, d.As("bob"), "/B/a")
		server.signal(syscall.SIGTERM)
		if server.await("stopping"); again {
			server.signal(syscall.SIGINT)
		}
		server.wantExit(0)
		if server.await("cutting off"); d.ReadDisk("B/a") != "old" {
			t.Errorf("half an upload was stored: %q", d.ReadDisk("B/a"))
		}
		d.Run("fsck").Want(0)
	}
}

func TestTheTrashIsEmptiedInTheBackground(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide+"[storage]\nkeep_trash = '1s'\n", drive.Options{})
	server := serve(t, d.Command("serve"))
	d.As("bob").Put("/B/a", "text").Want(201)
	d.As("bob").Delete("/B/a").Want(204)
	lab.Eventually(t, "the trash was empty", func() bool { return len(d.DiskNames(".roledav/trash")) == 0 })
	server.stop()
}
