package socket

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"golang.org/x/net/http2"
)

// shakeHands agrees on HTTP/2, and sends nothing of it.
func shakeHands(t *testing.T, s *httptest.Server, suites ...uint16) net.Conn {
	t.Helper()
	config := s.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	config.NextProtos, config.MaxVersion, config.CipherSuites = []string{"h2"}, tls.VersionTLS12, suites
	c, err := tls.Dial("tcp", s.Listener.Addr().String(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	_ = c.SetDeadline(time.Now().Add(10 * time.Second))
	return c
}

func sendPreface(c net.Conn) *http2.Framer {
	_, _ = io.WriteString(c, http2.ClientPreface) // reading reports it
	frames := http2.NewFramer(c, c)
	_ = frames.WriteSettings()
	return frames
}

func TestAClientThatArrivesDuringShutdownIsAskedToLeave(t *testing.T) {
	s := serveHTTP2(t, nil)
	c := shakeHands(t, s)
	time.Sleep(100 * time.Millisecond) // net/http has no hook for waiting on the preface
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_ = s.Config.Shutdown(ctx) // it times out, as the client is still there
	for frames := sendPreface(c); ; {
		switch frame, err := frames.ReadFrame(); frame.(type) {
		case *http2.GoAwayFrame:
			return
		case nil:
			if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // the framer does not wrap
				t.Fatal("the connection would hold up the shutdown")
			}
			return
		}
	}
}

func TestHTTP2IsNotSpokenOverAProhibitedCipher(t *testing.T) {
	s := serveHTTP2(t, nil)
	for suite, spoken := range map[uint16]bool{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: true, tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA: false} {
		if _, err := sendPreface(shakeHands(t, s, suite)).ReadFrame(); (err == nil) != spoken {
			t.Errorf("with %s: %v", tls.CipherSuiteName(suite), err)
		}
	}
}
