package socket

import (
	"cmp"
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// window is the most that an upload moves in a round trip: 5 Gbit/s over 50 ms. It is
// in flight, or waits in the client; [Pace] keeps it from piling up in memory.
const window = 32 << 20

// ServeHTTP2 has a server with TLS speak HTTP/2 through a connection of this package,
// which net/http allows only for what it takes to be unencrypted. So each is given to a
// small server of its own. A client that takes no batch within stall is cut off.
func ServeHTTP2(outer *http.Server, stall time.Duration) {
	stopping, stop := context.WithCancel(context.Background())
	outer.RegisterOnShutdown(stop)
	serve := func(outer *http.Server, secure *tls.Conn, withTLS http.Handler) {
		if isProhibited(secure.ConnectionState()) {
			return
		}
		c := newHTTP2Conn(secure, secure.NetConn(), stall)
		inner := &http.Server{
			Handler: withTLS, Protocols: new(http.Protocols), ConnContext: WithConn, ErrorLog: outer.ErrorLog,
			MaxHeaderBytes: outer.MaxHeaderBytes, ReadHeaderTimeout: outer.ReadHeaderTimeout, IdleTimeout: outer.IdleTimeout,
			DisableGeneralOptionsHandler: outer.DisableGeneralOptionsHandler,
			HTTP2:                        &http.HTTP2Config{MaxReceiveBufferPerConnection: window, MaxReceiveBufferPerStream: window},
		}
		inner.Protocols.SetUnencryptedHTTP2(true)
		// Shutdown only asks the client to leave. The outer server waits for that, or closes the connection.
		dismiss := func() { _ = inner.Shutdown(context.Background()) }
		defer context.AfterFunc(stopping, dismiss)()
		inner.ConnState = func(_ net.Conn, state http.ConnState) {
			if state == http.StateIdle && stopping.Err() != nil { // Shutdown misses a client that has yet to send its preface
				go dismiss()
			}
		}
		l := &oneConn{conn: c}
		if _ = inner.Serve(l); l.accepted.Load() { // it ends at the second Accept
			<-c.closed
		}
	}
	outer.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){"h2": serve}
}

// isProhibited reports whether RFC 9113, section 9.2, rules out HTTP/2 under this TLS. net/http
// cannot see to that here. All of Go's default suites have an ephemeral key, but some use CBC.
func isProhibited(state tls.ConnectionState) bool {
	return state.Version < tls.VersionTLS12 || strings.Contains(tls.CipherSuiteName(state.CipherSuite), "_CBC_")
}

// oneConn is a listener that accepts only its connection.
type oneConn struct {
	conn     net.Conn
	accepted atomic.Bool
}

func (l *oneConn) Accept() (net.Conn, error) {
	if l.accepted.Swap(true) {
		return nil, net.ErrClosed
	}
	return l.conn, nil
}

func (l *oneConn) Close() error   { return nil }
func (l *oneConn) Addr() net.Addr { return l.conn.LocalAddr() }

// An http2Conn lies between HTTP/2 and TLS. Frames are nine bytes longer than a TLS
// record, so each would cost both ends two records if they were not joined first.
type http2Conn struct {
	net.Conn
	cork
	in readAhead

	closing sync.Once
	closed  chan struct{}
}

func newHTTP2Conn(secure, raw net.Conn, stall time.Duration) *http2Conn {
	c := &http2Conn{Conn: secure, closed: make(chan struct{}), in: readAhead{progress: make(chan struct{}, 1)}}
	// A stream's deadline is not the socket's.
	overdue := time.AfterFunc(stall, func() { raw.Close() })
	overdue.Stop()
	c.send = func(kept, more []byte) (err error) {
		overdue.Reset(stall)
		defer overdue.Stop()
		if below, ok := raw.(Corker); ok && len(kept)+len(more) > maxCopied {
			below.Cork()
			defer func() { err = cmp.Or(err, below.Uncork()) }()
		}
		if _, err = secure.Write(kept); err == nil && len(more) > 0 {
			_, err = secure.Write(more)
		}
		return err
	}
	// A stream may have to wait until the client has acknowledged what is kept back.
	c.leak = time.AfterFunc(time.Hour, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.flush(nil)
	})
	c.leak.Stop()
	return c
}

func (c *http2Conn) Write(p []byte) (int, error) { return c.cork.Write(p) }

func (c *http2Conn) Close() error {
	defer c.closing.Do(func() { close(c.closed) })
	return c.Conn.Close()
}
