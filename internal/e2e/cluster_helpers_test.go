package e2e

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// A member is one server of a cluster, run as the real program.
type member struct {
	*drive.Drive
	t       *testing.T
	process *lab.Process
	logs    string // of its earlier processes
}

// prepareMember does not start it. Its storages lie below top, and settings go into [cluster].
func prepareMember(t *testing.T, database, top, settings string) *member {
	t.Helper()
	d := drive.Prepare(t, memberConfig(database, top, settings), drive.Options{})
	d.SkipCheck("the test runs fsck on the cluster")
	m := &member{Drive: d, t: t}
	t.Cleanup(func() {
		if log := m.log(); t.Failed() {
			t.Logf("the end of the log of %s:\n%s", d.URL, log[max(0, len(log)-2500):])
		}
	})
	return m
}

func memberConfig(database, top, settings string) string {
	if !strings.Contains(settings, "drain_time") {
		settings += "\ndrain_time = \"0s\""
	}
	return fmt.Sprintf(`
default_flags = ["view"]
[storage]
path = "%[2]s/files"
keep_versions = 2
[storages.far]
path = "%[2]s/far"
[users.lee]
groups = ["b"]
[roles.b]
groups = ["b", "staff"]
root = ["B", "far"]
allow = ["access", "upload", "folders", "trash.empty"]
[roles.c]
groups = ["c"]
root = "C"
allow = ["access", "upload"]
quota = %[4]d
[cluster]
database = %[1]q
%[3]s
`, database, top, settings, memberQuota) + drive.Admins
}

const memberQuota = 5000

func (m *member) log() string {
	if m.process == nil {
		return m.logs
	}
	return m.logs + m.process.Log()
}

func (m *member) spawn() {
	m.t.Helper()
	m.logs = m.log()
	m.process = m.Spawn()
}

func (m *member) kill() {
	m.process.Signal(syscall.SIGKILL)
	m.Stop()
}

// start waits until it is ready. Like systemd it tries again, since on a busy machine a server may be taken over as it starts.
func (m *member) start() *member {
	m.t.Helper()
	m.spawn()
	m.awaitReady()
	return m
}

func (m *member) awaitReady() {
	m.t.Helper()
	lab.Eventually(m.t, m.URL+" is ready", func() bool {
		answer, err := m.Visitor().Try("GET", "/readyz", nil)
		if err != nil && strings.Contains(m.process.Log(), "try again shortly") {
			m.spawn()
		} else if err != nil {
			m.t.Fatalf("it has ended: %v\n%s", err, m.process.Log())
		}
		return err == nil && answer.Status == 200
	})
}

func (m *member) metric(name string) float64 {
	m.t.Helper()
	found := regexp.MustCompile(`(?m)^roledav_cluster_` + name + ` (\S+)$`).FindStringSubmatch(m.As("ada").Visit("/metrics").OK().Body)
	if found == nil {
		m.t.Fatalf("there is no metric %s", name)
	}
	value, _ := strconv.ParseFloat(found[1], 64)
	return value
}

// startMembers starts n servers at once, each on what mount returns.
func startMembers(t *testing.T, n int, database, settings string, mount func() string) (members []*member) {
	t.Helper()
	for range n {
		members = append(members, prepareMember(t, database, mount(), settings))
	}
	for _, m := range members {
		m.spawn()
	}
	for _, m := range members {
		m.awaitReady()
	}
	return members
}

// startPair starts two servers on one local folder.
func startPair(t *testing.T, database, settings string) (a, b *member) {
	t.Helper()
	top := t.TempDir()
	members := startMembers(t, 2, database, settings, func() string { return top })
	return members[0], members[1]
}

// A scatter sends each request to any of some servers. It repeats a read until one of them answers it.
type scatter struct {
	hosts []string
	http.Transport
}

func (s *scatter) RoundTrip(r *http.Request) (*http.Response, error) {
	reads := r.Method == http.MethodGet || r.Method == "PROPFIND"
	for deadline := time.Now().Add(2 * time.Minute); ; time.Sleep(10 * time.Millisecond) {
		out := r.Clone(r.Context())
		out.URL.Host = s.hosts[rand.IntN(len(s.hosts))]
		if r.GetBody != nil {
			out.Body, _ = r.GetBody() // of a string
		}
		answer, err := s.Transport.RoundTrip(out)
		if err == nil {
			var body []byte
			body, err = io.ReadAll(answer.Body)
			answer.Body.Close()
			answer.Body = io.NopCloser(bytes.NewReader(body))
		}
		refused := err != nil && strings.Contains(err.Error(), "connection refused")
		if again := refused || reads && (err != nil || answer.StatusCode == http.StatusServiceUnavailable); !again || time.Now().After(deadline) {
			if err != nil {
				return nil, err
			}
			return answer, nil
		}
	}
}

// scattered returns a drive whose clients' requests go to any of the members.
func scattered(t *testing.T, members []*member) *drive.Drive {
	t.Helper()
	s := &scatter{Transport: http.Transport{MaxIdleConnsPerHost: 16, DisableCompression: true}}
	for _, m := range members {
		s.hosts = append(s.hosts, strings.TrimPrefix(m.URL, "http://"))
	}
	t.Cleanup(s.CloseIdleConnections)
	front := drive.Prepare(t, drive.Admins, drive.Options{Alone: true})
	front.HTTP.Transport = s
	return front
}
