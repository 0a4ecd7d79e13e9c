package dav

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"roledav/authz"
	"roledav/store"
)

// A watchedAnswer calls began when its status is written.
type watchedAnswer struct {
	http.ResponseWriter
	began func()
}

func (w watchedAnswer) WriteHeader(int) { w.began() }

func TestAFailureToReadPropertiesLateIsLogged(t *testing.T) {
	dir := t.TempDir()
	records, err := store.Open(store.Options{StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: filepath.Join(dir, "files")}, NoSync: true})
	if err != nil {
		t.Fatal(err)
	}
	defer records.Close()
	rules, err := authz.Compile(authz.Config{Roles: map[string]authz.Role{"admins": {Groups: []string{"admins"}, Admin: true}}})
	if err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	s := &site{t: t}
	if s.fs, err = New(Options{Store: records, Rules: rules, People: siteCast, Log: slog.New(slog.NewTextHandler(&log, nil))}); err != nil {
		t.Fatal(err)
	}
	s.handler = &Handler{FileSystem: s.fs, Prefix: "/dav"}
	large := `<propertyupdate xmlns="DAV:"><set><prop><note xmlns="urn:x">` + strings.Repeat("x", 400<<10) + `</note></prop></set></propertyupdate>`
	for i := range 5 { // more than one step reads
		s.want(201, "ada", "PUT", fmt.Sprint("/", i), "")
		s.want(207, "ada", "PROPPATCH", fmt.Sprint("/", i), large)
	}

	defer func() {
		if cause := recover(); cause != http.ErrAbortHandler { //nolint:errorlint // net/http compares it so
			t.Errorf("the answer was not broken off: %v", cause)
		}
		if n := strings.Count(log.String(), "a listing was cut short"); n != 1 {
			t.Errorf("logged %d times:\n%s", n, &log)
		}
	}()
	r := httptest.NewRequestWithContext(s.as("ada"), "PROPFIND", "/dav/", nil)
	r.Header.Set("Depth", "1")
	s.handler.ServeHTTP(watchedAnswer{httptest.NewRecorder(), func() { records.Close() }}, r)
}
