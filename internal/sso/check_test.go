package sso

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestCheckTellsKeysThatAreDownFromKeysThatAreMissing(t *testing.T) {
	const down, missing = "can reach", "key pair"
	answer := func(status int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
		}
	}
	for name, c := range map[string]struct {
		keys   http.HandlerFunc
		advice string
	}{
		"503":       {answer(503, "later"), down},
		"429":       {answer(429, "later"), down},
		"no answer": {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, down},
		"cut short": {func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "100") }, down},
		"no keys":   {answer(200, `{"keys":[]}`), missing},
		"no set":    {answer(200, `{}`), missing},
		"not named": {nil, missing},
	} {
		t.Run(name, func(t *testing.T) {
			provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				switch own := "http://" + r.Host; {
				case r.URL.Path == "/keys":
					c.keys(w, r)
				case c.keys == nil:
					_, _ = fmt.Fprintf(w, `{"issuer":%q}`, own)
				default:
					_, _ = fmt.Fprintf(w, `{"issuer":%q,"jwks_uri":%q}`, own, own+"/keys")
				}
			}))
			defer provider.Close()
			advice, err := New(Config{Issuer: provider.URL}, time.Now).Check(t.Context(), provider.URL)
			if err == nil || !strings.Contains(advice, c.advice) {
				t.Errorf("got %v and the advice %q, want %q in it", err, advice, c.advice)
			}
		})
	}
}
