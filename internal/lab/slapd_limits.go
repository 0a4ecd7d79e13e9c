package lab

import (
	"bytes"
	"os"
	"testing"
)

// Limit restarts the server with more size limits, and without the one that lets paging get past 500 entries.
func (s *Slapd) Limit(t testing.TB, more string) {
	t.Helper()
	s.Stop()
	conf, err := os.ReadFile(s.conf())
	must(t, err)
	must(t, os.WriteFile(s.conf(), bytes.Replace(conf, []byte("size.prtotal=unlimited"), []byte(more), 1), 0o600))
	s.Start(t)
}
