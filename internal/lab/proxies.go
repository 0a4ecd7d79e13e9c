package lab

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// HAProxy runs a whole configuration, and waits for it to listen on address.
func HAProxy(t testing.TB, configuration, address string) *Process {
	t.Helper()
	conf := filepath.Join(t.TempDir(), "haproxy.cfg")
	must(t, os.WriteFile(conf, []byte(configuration), 0o600))
	return Start(t, command(Need(t, "haproxy", "haproxy"), "-db", "-f", conf), address)
}

const bouncerConf = `[databases]
postgres = host=%s port=%s user=postgres
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = %s
default_pool_size = %d
`

// Bouncer puts pgbouncer before the server, and returns the address of its database.
func (p *Postgres) Bouncer(t testing.TB, mode string, poolSize int) string {
	t.Helper()
	host, theirPort, _ := strings.Cut(p.Address, ":")
	conf, port := filepath.Join(openDir(t), "pgbouncer.ini"), FreePort(t)
	must(t, os.WriteFile(conf, fmt.Appendf(nil, bouncerConf, host, theirPort, port, mode, poolSize), 0o644)) //nolint:gosec // another account reads it
	args := []string{conf}
	if p.owner != nil {
		args = append(args, "--user=nobody")
	}
	address := fmt.Sprint("127.0.0.1:", port)
	Start(t, command(Need(t, "pgbouncer", "pgbouncer"), args...), address)
	return "postgres://postgres@" + address + "/postgres"
}

// A Relay passes TCP connections on, unless it is cut.
type Relay struct {
	Address string

	mu    sync.Mutex
	cut   bool
	conns []net.Conn
}

// NewRelay listens until the test ends.
func NewRelay(t testing.TB, target string) *Relay {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(context.Background(), "tcp", "127.0.0.1:0")
	must(t, err)
	r := &Relay{Address: l.Addr().String()}
	t.Cleanup(func() { l.Close(); r.Mend() })
	go func() {
		for {
			from, err := l.Accept()
			if err != nil {
				return
			}
			to, err := new(net.Dialer).DialContext(context.Background(), "tcp", target)
			if err != nil {
				from.Close()
				continue
			}
			r.mu.Lock()
			r.conns = append(r.conns, from, to)
			r.mu.Unlock()
			go r.pass(from, to)
			go r.pass(to, from)
		}
	}()
	return r
}

func (r *Relay) isCut() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.cut
}

func (r *Relay) pass(from, to net.Conn) {
	for buf := make([]byte, 32<<10); ; {
		n, err := from.Read(buf)
		if r.isCut() {
			_, _ = io.Copy(io.Discard, from) // until it is closed
			return
		}
		if _, failed := to.Write(buf[:n]); err != nil || failed != nil {
			to.Close()
			return
		}
	}
}

// Cut drops all that is sent from now on, and tells neither end.
func (r *Relay) Cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cut = true
}

// Mend closes the connections so far, and passes new ones on.
func (r *Relay) Mend() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		conn.Close()
	}
	r.cut, r.conns = false, nil
}
