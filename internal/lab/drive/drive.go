package drive

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roledav/internal/config"
	"roledav/internal/lab"
	"roledav/internal/server"
)

// Options vary a Drive. The zero value suits most tests.
type Options struct {
	Slapd  *lab.Slapd // a directory in place of the shared one, for a test that stops it
	NoLDAP bool       // local accounts alone
	TLS    bool       // https, with a certificate from Drive.CA
	Alone  bool       // on bbolt even with [lab.InCluster], for a test that looks into records.db or counts what one process does
	Sync   bool       // fsync as in production; a configuration's own [storage] decides for itself

	// Wrap, if set, goes around the server's handler, to watch the requests.
	Wrap func(http.Handler) http.Handler
}

// A Drive is one server with its configuration, its files and its state.
type Drive struct {
	URL        string // such as http://127.0.0.1:40123, the same after a restart
	Dir        string // holds the configuration, and by default data/files and data/state
	ConfigFile string
	Config     *config.Config
	Server     *server.Server // nil unless it runs in this process
	Peer       *server.Server // the second server of a cluster in this process
	Slapd      *lab.Slapd     // nil with NoLDAP, or with an [ldap] of the test's own
	CA         *lab.CA        // nil without TLS
	HTTP       *http.Client   // follows no redirect and keeps no cookie

	t        testing.TB
	options  Options
	address  string
	sections string // what every configuration of this drive gets
	drain    func() // stops serving and waits for the requests under way; may be nil
	stop     func() // nil while nothing runs
	ahead    atomic.Int64
	log      logBuffer
	check    expectations
}

// Start serves a configuration in this process until the test ends. The
// configuration is given listen and [ldap] unless it has them. In it, $DIR stands
// for [Drive.Dir] and $URL for [Drive.URL].
func Start(t testing.TB, toml string, options Options) *Drive {
	t.Helper()
	d := Prepare(t, toml, options)
	d.Start()
	return d
}

// Prepare is [Start] without starting, for a test that first puts files on the
// disk, runs a command, or wants [Drive.Spawn].
func Prepare(t testing.TB, toml string, options Options) *Drive {
	t.Helper()
	// A test's own folder can have too long a name for the server's Unix socket.
	dir, err := os.MkdirTemp("", "drive")
	must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	d := &Drive{t: t, options: options, Dir: dir, ConfigFile: filepath.Join(dir, "config.toml"), address: freeAddress(t)}
	d.URL = "http://" + d.address
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true, ExpectContinueTimeout: time.Minute}
	d.HTTP = &http.Client{
		Transport: transport, Timeout: 3 * time.Minute,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	if options.TLS {
		d.CA, d.URL = lab.NewCA(t), "https://"+d.address
		cert, key := d.CA.Issue(t, "127.0.0.1", "localhost")
		d.sections += fmt.Sprintf("\n[tls]\ncert = %q\nkey = %q\n", cert, key)
		pem, err := os.ReadFile(d.CA.File)
		must(t, err)
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem)
	}
	if !options.NoLDAP && !hasLine(toml, `\[ldap\]`) {
		if d.Slapd = options.Slapd; d.Slapd == nil {
			d.Slapd = Directory(t)
		}
		d.sections += "\n" + d.Slapd.TOML()
	}
	d.sections += d.clusterSection(toml)
	d.Configure(toml)
	t.Cleanup(d.finish)
	return d
}

var ports struct {
	sync.Mutex
	given map[int]bool
}

// freeAddress never gives a port twice, since a stopped drive still needs its own.
func freeAddress(t testing.TB) string {
	t.Helper()
	ports.Lock()
	defer ports.Unlock()
	if ports.given == nil {
		ports.given = map[int]bool{}
	}
	for {
		if port := lab.FreePort(t); !ports.given[port] {
			ports.given[port] = true
			return fmt.Sprintf("127.0.0.1:%d", port)
		}
	}
}

func hasLine(toml, pattern string) bool {
	return regexp.MustCompile(`(?m)^\s*` + pattern).MatchString(toml)
}

// Configure replaces the configuration file, as [Start] writes it. A running
// server does not notice.
func (d *Drive) Configure(toml string) {
	d.t.Helper()
	toml = strings.NewReplacer("$DIR", d.Dir, "$URL", d.URL).Replace(toml)
	if !hasLine(toml, `listen\s*=`) {
		toml = fmt.Sprintf("listen = %q\n%s", d.address, toml)
	}
	if !d.options.Sync && !hasLine(toml, `\[storage\]`) {
		toml += "\n[storage]\nsync = false\n"
	}
	must(d.t, os.WriteFile(d.ConfigFile, []byte(toml+d.sections), 0o600))
	cfg, err := config.Load(d.ConfigFile)
	must(d.t, err)
	d.Config = cfg
}

// Reload gives the server in this process another configuration.
func (d *Drive) Reload(toml string) {
	d.t.Helper()
	d.Configure(toml)
	must(d.t, d.reloadServers())
}

// Start runs a stopped or prepared drive in this process.
func (d *Drive) Start() {
	d.t.Helper()
	must(d.t, d.TryStart())
}

// TryStart is Start for a server that may refuse to.
func (d *Drive) TryStart() error {
	if err := d.open(); err != nil {
		return err
	}
	listener, err := listen(d.address)
	if err != nil {
		d.Stop()
		return err
	}
	listener = server.Listener(listener)
	web, done := d.Server.HTTPServer(), make(chan struct{})
	web.Handler = d.inTurn(web.Handler)
	if d.options.Wrap != nil {
		web.Handler = d.options.Wrap(web.Handler)
	}
	go func(files *config.TLS) {
		defer close(done)
		// Either ends with an error only: that it was shut down.
		if files != nil {
			_ = web.ServeTLS(listener, files.Cert, files.Key)
		} else {
			_ = web.Serve(listener)
		}
	}(d.Config.TLS)
	d.drain = func() {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		if web.Shutdown(ctx) != nil {
			_ = web.Close()
		}
		<-done
	}
	return nil
}

func (d *Drive) open() (err error) {
	if d.Config, err = config.Load(d.ConfigFile); err != nil {
		return err
	}
	opts := server.Options{Log: slog.New(slog.NewTextHandler(&d.log, nil)), Now: d.Now}
	s, err := server.New(d.Config, opts)
	if err != nil {
		return err
	}
	if err := d.openPeer(opts); err != nil {
		return errors.Join(err, s.Close())
	}
	d.Server, d.check.due = s, true
	d.stop = func() {
		if err := errors.Join(d.closePeer(), s.Close()); err != nil {
			d.t.Errorf("close the server: %v", err)
		}
	}
	return nil
}

// listen waits, since the port may for a moment be somebody's outgoing one.
func listen(address string) (net.Listener, error) {
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
		if err == nil || time.Now().After(deadline) {
			return listener, err
		}
	}
}

// Stop ends the server in good order, whether it runs here or was spawned.
func (d *Drive) Stop() {
	d.HTTP.CloseIdleConnections()
	if d.drain != nil {
		d.drain()
	}
	if d.stop != nil {
		d.stop()
	}
	d.drain, d.stop, d.Server = nil, nil, nil
}

// Restart stops the server and starts it from its configuration file.
func (d *Drive) Restart() {
	d.t.Helper()
	d.Stop()
	d.Start()
}

// Now is the server's time: the real one, plus every Advance.
func (d *Drive) Now() time.Time { return time.Now().Add(time.Duration(d.ahead.Load())) }

// Advance moves the clock of a server in this process.
func (d *Drive) Advance(by time.Duration) { d.ahead.Add(int64(by)) }

// Sweep does the work that the server does in the background.
func (d *Drive) Sweep() {
	d.t.Helper()
	must(d.t, d.sweepServers())
}

// Log returns all that the server has logged in this process.
func (d *Drive) Log() string { return d.log.String() }

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
