package main

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"roledav/internal/lab"
)

func TestErrorsAreNotCountedAsSpeed(t *testing.T) {
	const rate = "  9000 requests in 1.00s, 2.00MB read\nRequests/sec:   8991.50\n"
	if got, err := parseWrk(rate); got != 8991.5 || err != nil {
		t.Errorf("a clean run gives %v, %v", got, err)
	}
	for _, out := range []string{"  Non-2xx or 3xx responses: 1\n" + rate, "Requests/sec:      0.00\n", ""} {
		if got, err := parseWrk(out); err == nil {
			t.Errorf("%q gives %v", out, got)
		}
	}
}

func TestWrongAnswersFailTheCheck(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusFound, http.StatusForbidden} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		if (&bench{ca: lab.NewCA(t)}).verify(target{name: "empty", url: server.URL}) == nil {
			t.Errorf("a server that answers an empty %d passes", status)
		}
		server.Close()
	}
}

func TestPercentile(t *testing.T) {
	var values []int
	for n := 200; n > 0; n-- {
		values = append(values, n)
	}
	got := [...]int{median(values), percentile(values, 99), median([]int{9, 1, 5}), percentile([]int{7}, 99)}
	if want := [...]int{100, 198, 5, 7}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
