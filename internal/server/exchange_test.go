package server

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/config"
)

// local returns a server on which lee, with the password "secret", is in the root B.
func local(t testing.TB, log io.Writer) *Server {
	t.Helper()
	file := filepath.Join(t.TempDir(), "config.toml")
	err := os.WriteFile(file, []byte("[users.lee]\ngroups = 'b'\n[roles.b]\ngroups = 'b'\nroot = 'B'\nallow = 'all'\n"), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	cfg, err := config.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	s, err := New(cfg, Options{Log: slog.New(slog.NewTextHandler(log, nil))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	if err := s.SetPassword(t.Context(), "lee", "secret"); err != nil {
		t.Fatal(err)
	}
	return s
}

func asLee(method, target string, body io.Reader) *http.Request {
	r := httptest.NewRequest(method, target, body)
	r.SetBasicAuth("lee", "secret")
	return r
}

// A fileSender notes whether it was handed a file, which is what net/http needs for sendfile.
type fileSender struct {
	*httptest.ResponseRecorder
	gotFile bool
}

func (w *fileSender) ReadFrom(src io.Reader) (int64, error) {
	part, _ := src.(*io.LimitedReader)
	_, w.gotFile = part.R.(*os.File)
	return w.Body.ReadFrom(src)
}

func TestFilesReachTheSocketAsFiles(t *testing.T) {
	s := local(t, io.Discard)
	s.ServeHTTP(httptest.NewRecorder(), asLee("PUT", "/dav/B/big", bytes.NewReader(make([]byte, 1<<20))))
	for header, size := range map[string]int{"": 1 << 20, "bytes=1000-": 1<<20 - 1000} {
		w, r := &fileSender{ResponseRecorder: httptest.NewRecorder()}, asLee("GET", "/dav/B/big", nil)
		if header != "" {
			r.Header.Set("Range", header)
		}
		if s.ServeHTTP(w, r); !w.gotFile || w.Body.Len() != size {
			t.Errorf("range %q: %d bytes, as a file: %t", header, w.Body.Len(), w.gotFile)
		}
	}
}

func TestAPanicCostsOneRequest(t *testing.T) {
	var log strings.Builder
	s := local(t, &log)
	s.links = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.RawQuery == "late" {
			_, _ = w.Write([]byte("half"))
		}
		panic("a bug")
	})
	w := httptest.NewRecorder()
	if s.ServeHTTP(w, asLee("GET", "/a/the-token/name", nil)); w.Code != http.StatusInternalServerError {
		t.Errorf("answered %d", w.Code)
	}
	defer func() {
		if err, _ := recover().(error); !errors.Is(err, http.ErrAbortHandler) {
			t.Errorf("half an answer was not broken off: %v", err)
		}
		if !strings.Contains(log.String(), "a bug") || strings.Contains(log.String(), "the-token") || s.metrics.inFlight.Load() != 0 {
			t.Errorf("%d requests under way, and the log is:\n%s", s.metrics.inFlight.Load(), &log)
		}
	}()
	s.ServeHTTP(httptest.NewRecorder(), asLee("GET", "/a/the-token/name?late", nil))
}

// fullDisk takes only so many bytes.
type fullDisk struct {
	text strings.Builder
	room int
}

func (d *fullDisk) Write(p []byte) (int, error) {
	n, _ := d.text.Write(p[:min(len(p), d.room)])
	if d.room -= n; n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestAuditLogRecoversFromAFullDisk(t *testing.T) {
	var log strings.Builder
	s, disk := local(t, &log), &fullDisk{room: 20}
	for _, action := range []string{"torn", "lost", "whole"} {
		s.audit.switchTo(auditOutput{w: disk})
		s.audit.add(&line{Action: action})
		s.audit.switchTo(auditOutput{})
		if action == "lost" {
			disk.room = 1000
		}
	}
	if lines := strings.Split(disk.text.String(), "\n"); len(lines) != 3 || !strings.HasPrefix(lines[1], "{") || !strings.Contains(lines[1], "whole") {
		t.Errorf("the audit log is %q", lines)
	}
	w := httptest.NewRecorder()
	s.metrics.handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if strings.Count(log.String(), "lines are being lost") != 1 || !strings.Contains(w.Body.String(), "roledav_audit_lost_lines_total 2\n") {
		t.Errorf("the loss is not reported once and counted:\n%s%s", &log, w.Body)
	}
}

type discard struct{ header http.Header }

func (d discard) Header() http.Header            { return d.header }
func (discard) SetWriteDeadline(time.Time) error { return nil }
func (discard) WriteHeader(int)                  {}
func (discard) Write(p []byte) (int, error)      { return len(p), nil }

// BenchmarkRequest measures all of a small request but the network.
func BenchmarkRequest(b *testing.B) {
	s := local(b, io.Discard)
	s.ServeHTTP(httptest.NewRecorder(), asLee("PUT", "/dav/B/a", bytes.NewReader(make([]byte, 4096))))
	for _, method := range []string{"OPTIONS", "GET", "PROPFIND"} {
		b.Run(method, func(b *testing.B) {
			w, r := discard{http.Header{}}, asLee(method, "/dav/B/a", nil)
			r.Header.Set("Depth", "0")
			b.ReportAllocs()
			for b.Loop() {
				s.ServeHTTP(w, r)
			}
		})
	}
}
