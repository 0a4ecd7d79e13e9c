package compression

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAccepted(t *testing.T) {
	for header, want := range map[string]bool{
		"": false, "identity": false, "br, zstd": false, "gzip;q=0": false, "gzip ; Q=0.000, *": false, "*;q=0": false, "gzip;q=x": false, "nogzip": false,
		"gzip": true, "deflate, GZip , br": true, "x-gzip": true, "gzip;q=0.5": true, "*": true, "*;q=0, gzip": true,
	} {
		if got := Accepted(http.Header{"Accept-Encoding": {header}}); got != want {
			t.Errorf("%q: %t", header, got)
		}
	}
}

func TestSmallAnswersAndRefusalsStayAsTheyAre(t *testing.T) {
	for status, body := range map[int]string{200: "small", 304: "", 403: strings.Repeat("x", 2*minSize)} {
		got := httptest.NewRecorder()
		w := &Writer{ResponseWriter: got}
		if w.WriteHeader(status); body != "" {
			_, _ = w.Write([]byte(body))
		}
		if w.Close(); got.Code != status || got.Body.String() != body || len(got.Header()) != 0 {
			t.Errorf("%d became %d with %v and %d bytes", status, got.Code, got.Header(), got.Body.Len())
		}
	}
}
