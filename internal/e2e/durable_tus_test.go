package e2e

import (
	"crypto/sha256"
	"flag"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var tusBytes = flag.Int64("tus-bytes", 160_000_000, "the size of the file that tus-js-client uploads")

const tusClient = `
const [library, endpoint, file, password] = process.argv.slice(1);
new (require(library).Upload)(require('fs').createReadStream(file), {
  endpoint, metadata: { path: '/B/large.bin' }, retryDelays: Array(1200).fill(100),
  headers: { Authorization: 'Basic ' + Buffer.from('bob:' + password).toString('base64') },
  onError: (error) => { console.error(error.message); process.exit(1); },
  onSuccess: () => process.exit(0),
}).start();`

// A faultyLink passes connections on to a server. Each time that clients have sent
// another stretch of bytes, it calls fault and cuts the connection that brought them.
type faultyLink struct {
	server  string
	stretch int64
	fault   func(nth int64)
	sent    atomic.Int64
}

func (l *faultyLink) relay(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", l.server)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(client, server) // either side may hang up
		client.Close()
	}()
	for buf := make([]byte, 64<<10); err == nil; {
		n, _ := client.Read(buf) // an error comes again, with no bytes
		if n == 0 {
			return
		}
		if sent := l.sent.Add(int64(n)); sent/l.stretch != (sent-int64(n))/l.stretch {
			l.fault(sent / l.stretch)
			return
		}
		_, err = server.Write(buf[:n])
	}
}

func TestTusClientThroughCutsAndAKill(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	ruleMust(t, err)
	defer listener.Close()
	source := filepath.Join(t.TempDir(), "large.bin")
	client := exec.CommandContext(t.Context(), lab.Need(t, "node", "nodejs"), "--eval", tusClient,
		lab.NeedNPM(t, "tus-js-client"), "http://"+listener.Addr().String()+"/api/v1/uploads", source, lab.Password("bob"))
	file, err := os.Create(source)
	ruleMust(t, err)
	sent := sha256.New()
	_, err = io.CopyN(io.MultiWriter(file, sent), rand.NewChaCha8([32]byte{}), *tusBytes)
	ruleMust(t, err)
	ruleMust(t, file.Close())

	d := drive.Prepare(t, drive.SideBySide, drive.Options{Sync: true})
	server, killed := d.Spawn(), make(chan struct{}, 1)
	link := &faultyLink{server: strings.TrimPrefix(d.URL, "http://"), stretch: *tusBytes * 2 / 9, fault: func(nth int64) {
		if nth == 2 {
			server.Signal(syscall.SIGKILL)
			killed <- struct{}{}
		}
	}}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go link.relay(conn)
		}
	}()
	began, ended := time.Now(), make(chan error, 1)
	client.Stderr = t.Output()
	go func() { ended <- client.Run() }()
	select {
	case <-killed:
		d.Spawn()
		ruleMust(t, <-ended)
	case err := <-ended:
		t.Fatalf("the client ended before the kill: %v", err)
	}
	t.Logf("%d bytes were sent for %d, through %d faults, in %v", link.sent.Load(), *tusBytes, link.sent.Load()/link.stretch, time.Since(began))
	if link.sent.Load() > *tusBytes+link.stretch+link.stretch/2 {
		t.Error("more was sent again than lay between two faults")
	}

	request, err := d.As("bob").NewRequest("GET", "/dav/B/large.bin", nil)
	ruleMust(t, err)
	answer, err := d.HTTP.Do(request)
	ruleMust(t, err)
	defer answer.Body.Close()
	stored := sha256.New()
	_, err = io.Copy(stored, answer.Body)
	ruleMust(t, err)
	wantEqual(t, "the SHA-256", stored.Sum(nil), sent.Sum(nil))
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)
}
