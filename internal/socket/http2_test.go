package socket

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"golang.org/x/net/http2"
)

func serveHTTP2(t *testing.T, handler http.HandlerFunc) *httptest.Server {
	t.Helper()
	s := httptest.NewUnstartedServer(handler)
	s.Listener, s.EnableHTTP2 = Listener(s.Listener), true
	ServeHTTP2(s.Config, time.Minute)
	s.StartTLS()
	t.Cleanup(s.Close)
	return s
}

func TestTheWindowCoversALongRoundTrip(t *testing.T) {
	s := serveHTTP2(t, nil)
	config := s.Client().Transport.(*http.Transport).TLSClientConfig.Clone()
	config.NextProtos = []string{"h2"}
	c, err := tls.Dial("tcp", s.Listener.Addr().String(), config)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	_ = c.SetDeadline(time.Now().Add(time.Minute))
	_, _ = io.WriteString(c, http2.ClientPreface) // reading reports it
	frames := http2.NewFramer(c, c)
	_ = frames.WriteSettings()
	for stream, connection := uint32(0), uint32(0); min(stream, connection) < 16<<20; {
		switch frame, err := frames.ReadFrame(); frame := frame.(type) {
		case *http2.SettingsFrame:
			size, _ := frame.Value(http2.SettingInitialWindowSize)
			stream = max(stream, size)
		case *http2.WindowUpdateFrame:
			connection += frame.Increment
		case nil:
			t.Fatalf("the windows are %d and %d: %v", stream, connection, err)
		}
	}
}

func TestShutdownLetsAStreamFinishAndThenEndsTheConnection(t *testing.T) {
	content := make([]byte, 3*maxReadAhead)
	rand.Read(content)
	arrived, stopping := make(chan struct{}), make(chan struct{})
	s := serveHTTP2(t, func(w http.ResponseWriter, r *http.Request) {
		body := Pace(r.Context(), r.Body, r.ContentLength)
		defer body.Close()
		close(arrived)
		<-stopping
		got, err := io.ReadAll(body)
		if err != nil || r.TLS == nil || r.ProtoMajor != 2 {
			t.Errorf("%s, with TLS %t: %v", r.Proto, r.TLS != nil, err)
		}
		c := CorkerOf(r.Context())
		c.Cork()
		_, _ = w.Write(got) // the client compares it
		_ = c.Uncork()
	})
	s.Config.RegisterOnShutdown(func() { close(stopping) })
	stopped := make(chan error)
	go func() {
		<-arrived
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		stopped <- s.Config.Shutdown(ctx)
	}()
	r, err := s.Client().Post(s.URL, "", bytes.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Body.Close()
	if got, err := io.ReadAll(r.Body); err != nil || !bytes.Equal(got, content) {
		t.Errorf("%d bytes came back: %v", len(got), err)
	}
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}
