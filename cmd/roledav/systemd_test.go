package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/config"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const unitFile = "../../systemd/roledav.service"

// settings returns the values that the unit gives a key.
func settings(t testing.TB, key string) (values []string) {
	text, err := os.ReadFile(unitFile)
	must(t, err)
	for line := range strings.Lines(string(text)) {
		if value, ok := strings.CutPrefix(line, key+"="); ok {
			values = append(values, strings.TrimSpace(value))
		}
	}
	return values
}

func TestUnitIsHardened(t *testing.T) {
	t.Parallel()
	analyze := lab.Need(t, "systemd-analyze", "systemd")
	out := want(t, exec.Command(analyze, "security", "--offline=true", "--threshold=15", unitFile), 0)
	t.Log(find(t, `(Overall exposure.*)`, out))
}

func TestUnitHidesNothingThatTheServerReads(t *testing.T) {
	t.Parallel()
	for key, needed := range map[string]string{"ProcSubset": "/proc/sys/net/core/somaxconn and /proc/stat", "PrivateUsers": "the uids of files"} {
		if values := settings(t, key); len(values) > 0 {
			t.Errorf("%s=%s hides %s", key, values[0], needed)
		}
	}
}

func TestPackagedConfigurationFitsTheUnit(t *testing.T) {
	t.Parallel()
	cfg, err := config.Load("../../packaging/config.toml")
	must(t, err)
	state, logs := "/var/lib/"+settings(t, "StateDirectory")[0], "/var/log/"+settings(t, "LogsDirectory")[0]
	if filepath.Dir(cfg.StateDir) != state || filepath.Dir(cfg.Storage.Path) != state || filepath.Dir(cfg.AuditLog) != logs || cfg.Warnings != nil {
		t.Errorf("the service can write only %s and %s, and the configuration is %+v", state, logs, cfg)
	}
	if !strings.HasSuffix(settings(t, "ExecStart")[0], packagedConfig) {
		t.Errorf("the unit does not start with %s", packagedConfig)
	}
}

// TestUnderSystemd stands in for systemd: it passes a socket, a credential and a
// journal, and listens for notifications.
func TestUnderSystemd(t *testing.T) {
	t.Parallel()
	slapd := drive.Directory(t)
	noPassword := regexp.MustCompile(`(?m)^bind_password.*$`).ReplaceAllString(slapd.TOML(), "")
	d := drive.Prepare(t, withLee+noPassword, drive.Options{})
	credentials := t.TempDir()
	must(t, os.WriteFile(filepath.Join(credentials, "bind_password"), []byte(slapd.BindPassword+"\n"), 0o600))

	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	socket, err := listener.(*net.TCPListener).File()
	must(t, err)
	defer socket.Close()
	d.URL = "http://" + listener.Addr().String()
	manager, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: filepath.Join(d.Dir, "notify")})
	must(t, err)
	defer manager.Close()
	hear := func(text string) {
		t.Helper()
		must(t, manager.SetReadDeadline(time.Now().Add(time.Minute)))
		message := make([]byte, 1024)
		n, err := manager.Read(message)
		if must(t, err); !strings.Contains(string(message[:n]), text) {
			t.Fatalf("systemd heard %q, want %q", message[:n], text)
		}
	}
	journal, err := os.Create(filepath.Join(d.Dir, "journal"))
	must(t, err)
	defer journal.Close()
	var stat syscall.Stat_t
	must(t, syscall.Stat(journal.Name(), &stat))

	cmd := exec.Command("sh", "-c", `LISTEN_PID=$$ exec "$0" serve --config "$1"`, drive.Binary(t), d.ConfigFile)
	cmd.ExtraFiles, cmd.Stdout = []*os.File{socket}, journal
	cmd.Env = append(os.Environ(), "LISTEN_FDS=1", "NOTIFY_SOCKET="+manager.LocalAddr().String(),
		"CREDENTIALS_DIRECTORY="+credentials, fmt.Sprintf("JOURNAL_STREAM=%d:%d", stat.Dev, stat.Ino))
	server := launch(t, cmd)
	hear("READY=1")
	d.As("bob").Put("/B/a", "text").Want(201)
	server.await("roledav passwd lee")
	if text, _ := os.ReadFile(journal.Name()); strings.Contains(string(text), "lee") {
		t.Errorf("a password went to the journal:\n%s", text)
	}

	// From a shell, the credential is found beside the configuration.
	d.Run("check").Want(1, "has no password")
	want(t, exec.Command("cp", filepath.Join(credentials, "bind_password"), d.Dir), 0)
	d.Run("check", "--user", "bob").Want(0)

	server.signal(syscall.SIGHUP)
	hear("RELOADING=1")
	hear("READY=1")
	server.signal(syscall.SIGTERM)
	hear("STOPPING=1")
	server.wantExit(0)
}

// expand returns the system calls that some names and groups stand for.
func expand(t testing.TB, names []string) (calls []string) {
	for _, name := range names {
		if !strings.HasPrefix(name, "@") {
			calls = append(calls, name)
			continue
		}
		out, err := exec.Command("systemd-analyze", "syscall-filter", name).Output()
		must(t, err)
		calls = append(calls, expand(t, strings.Fields(regexp.MustCompile(`#.*`).ReplaceAllString(string(out), ""))[1:])...)
	}
	return calls
}

func TestUnitAllowsWhatTheServerUses(t *testing.T) {
	t.Parallel()
	lab.Need(t, "systemd-analyze", "systemd")
	strace, slapd := lab.Need(t, "strace", "strace"), drive.Directory(t)
	// By name, so that the resolver runs. It is built as the package is, with Go's own.
	directory := strings.Replace(slapd.TOML(), "127.0.0.1", "localhost", 1)
	d := drive.Prepare(t, "metrics_listen = '127.0.0.1:0'"+withLee+"[storages.more]\npath = 'more'\n"+directory, drive.Options{Sync: true})
	trace := filepath.Join(t.TempDir(), "trace")
	cmd := exec.Command(strace, "-f", "-qq", "-I", "never", "-o", trace, drive.Binary(t), "serve", "--config", d.ConfigFile)
	cmd.Env = append(os.Environ(), "GODEBUG=netdns=go")
	server, ada := serve(t, cmd), d.As("ada")

	ada.Mkcol("/B/d").Want(201)
	ada.Put("/B/d/a", "old", "X-OC-Mtime: 1700000000").Want(201)
	ada.Put("/B/d/a", strings.Repeat("x", 1<<20)).Want(204)
	ada.Get("/B/d/a").Want(200)
	ada.Do("PROPFIND", "/B/d", "", "Depth: 1").Want(207)
	ada.Copy("/B/d", "/B/e").Want(201)
	ada.Move("/B/e", "/more/e").Want(201)
	ada.API("GET", "/archive?path=/B", nil).Want(200)
	ada.Delete("/B/d").Want(204)
	ada.Visit("/metrics").Want(200)
	want(t, passwd(d, "lee", "x"), 0)
	d.Run("backup", "records").Want(0)
	d.Run("restore", "records").Want(0)
	d.Run("fsck", "--repair").Want(0)
	server.signal(syscall.SIGHUP)
	server.await("reloaded")
	server.stop()

	var allowed, denied []string
	for _, filter := range settings(t, "SystemCallFilter") {
		if names, denies := strings.CutPrefix(filter, "~"); denies {
			denied = append(denied, expand(t, strings.Fields(names))...)
		} else {
			allowed = append(allowed, expand(t, strings.Fields(names))...)
		}
	}
	text, err := os.ReadFile(trace)
	must(t, err)
	used := func(pattern string) (words []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			words = append(words, match[1])
		}
		slices.Sort(words)
		return slices.Compact(words)
	}
	calls, families := used(`(?m)^\d+ +(\w+)\(`), used(`socket(?:pair)?\((AF_\w+)`)
	t.Log(calls, families)
	if !slices.Contains(calls, "sendfile") || !slices.Contains(families, "AF_UNIX") {
		t.Error("the trace lacks a download by sendfile, or the socket for commands")
	}
	for _, call := range calls {
		if !slices.Contains(allowed, call) || slices.Contains(denied, call) {
			t.Errorf("the unit does not allow %s", call)
		}
	}
	for _, family := range families {
		if !slices.Contains(strings.Fields(settings(t, "RestrictAddressFamilies")[0]), family) {
			t.Errorf("the unit does not allow %s", family)
		}
	}
}
