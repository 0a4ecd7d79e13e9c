// Package socket owns the connection under net/http: it joins small writes into
// few system calls, and keeps HTTP/2 from reading far ahead of a slow upload. It
// knows nothing of requests or users.
package socket

import (
	"context"
	"crypto/tls"
	"net"

	"golang.org/x/sys/unix"
)

// Listener makes a [Corker] of each TCP connection.
func Listener(l net.Listener) net.Listener { return listener{l} }

type listener struct{ net.Listener }

func (l listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	if tcp, ok := c.(*net.TCPConn); ok {
		limitUnsent(tcp)
		return newTCPConn(tcp), nil
	}
	return c, err
}

// maxUnsent bounds what waits in a socket beyond the bytes in flight. Megabytes of
// it would hide a slow client's progress from the idle limit, delay the other
// streams of HTTP/2, and be sent on the time of whoever acknowledges: a proxy, say.
const maxUnsent = 16 << 10

func limitUnsent(c *net.TCPConn) {
	if raw, err := c.SyscallConn(); err == nil { // without it, the connection works all the same
		_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
	}
}

type tcpConn struct {
	*net.TCPConn
	cork
}

func newTCPConn(tcp *net.TCPConn) *tcpConn {
	c := &tcpConn{TCPConn: tcp}
	c.send = func(kept, more []byte) (err error) {
		if len(more) == 0 {
			_, err = tcp.Write(kept)
		} else {
			_, err = new(net.Buffers{kept, more}).WriteTo(tcp)
		}
		return err
	}
	return c
}

func (c *tcpConn) Write(p []byte) (int, error) { return c.cork.Write(p) }

type connKey struct{}

// WithConn lets the requests of a connection find it. It suits [net/http.Server.ConnContext].
func WithConn(ctx context.Context, c net.Conn) context.Context {
	if secure, ok := c.(*tls.Conn); ok {
		c = secure.NetConn()
	}
	return context.WithValue(ctx, connKey{}, c)
}

// CorkerOf returns a request's connection, or nil if that is not of this package.
func CorkerOf(ctx context.Context) Corker {
	c, _ := ctx.Value(connKey{}).(Corker)
	return c
}
