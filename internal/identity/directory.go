package identity

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"
)

const (
	defaultTimeout = 5 * time.Second
	maxSessions    = 8               // at work at once
	maxIdle        = 2 * time.Minute // firewalls drop quiet connections without a word
	avoidFor       = time.Minute     // how long a server that failed is asked last
)

// A directory is a set of servers that hold the same entries. It owns their
// connections and chooses between them.
type directory struct {
	cfg     LDAP
	named   []string // the GroupKey of each group that the roles name
	log     *slog.Logger
	now     func() time.Time
	observe func(op string, took time.Duration, err error)
	servers []*server
	slots   chan struct{}
	warned  cache[string, struct{}] // ambiguous group names, lately logged

	mu     sync.Mutex // guards the rest, and the servers' state
	hungAt time.Time  // when the last attempt ended, if no server answered it in time
	closed bool
}

type server struct {
	url, address string
	tls          *tls.Config // nil for plain LDAP
	startTLS     bool

	idle     []*session
	failedAt time.Time // zero while it works
}

var attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`) // Kanidm and lldap use the underscore

// IsAttribute reports whether s can be the name of an attribute.
func IsAttribute(s string) bool { return attributeName.MatchString(s) }

func newDirectory(c Config) (*directory, error) {
	cfg := *c.LDAP
	cfg.Timeout = cmp.Or(cfg.Timeout, defaultTimeout)
	cfg.UserBaseDN = cmp.Or(cfg.UserBaseDN, cfg.BaseDN)
	cfg.GroupBaseDN = cmp.Or(cfg.GroupBaseDN, cfg.BaseDN)
	var err error
	if cfg.UserFilter, err = ParseUserFilter(cfg.UserFilter); err != nil {
		return nil, fmt.Errorf("ldap: user_filter: %w", err)
	}
	if err := cfg.check(); err != nil {
		return nil, fmt.Errorf("ldap: %w", err)
	}
	roots, err := readAuthorities(cfg.CAFile)
	if err != nil {
		return nil, fmt.Errorf("ldap: ca_file: %w", err)
	}
	d := &directory{cfg: cfg, log: c.Log, now: c.Now, observe: c.Observe, slots: make(chan struct{}, maxSessions)}
	for _, group := range c.Groups {
		if key := GroupKey(group); key != "*" && !slices.Contains(d.named, key) {
			d.named = append(d.named, key)
		}
	}
	for _, raw := range cfg.URLs {
		srv, err := newServer(raw, cfg.StartTLS, roots)
		if err != nil {
			return nil, fmt.Errorf("ldap: urls: %w", err)
		}
		d.servers = append(d.servers, srv)
	}
	return d, nil
}

func (l LDAP) check() error {
	switch {
	case len(l.URLs) == 0:
		return errors.New(`urls is empty: name a server, such as "ldaps://dc1.example.org"`)
	case l.BindDN != "" && l.BindPassword == "":
		return errors.New("bind_dn needs a bind_password; if that is in a file which only root reads, run this as root")
	case l.Timeout < 0:
		return errors.New("timeout is negative")
	case l.IDAttribute != "" && !IsAttribute(l.IDAttribute):
		return fmt.Errorf("id_attribute %q is not an attribute's name, such as entryUUID", l.IDAttribute)
	}
	for _, attribute := range l.LoginAttributes {
		if !IsAttribute(attribute) {
			return fmt.Errorf("login_attribute %q is not an attribute's name, such as uid or mail", attribute)
		}
	}
	for _, dn := range []string{l.UserBaseDN, l.GroupBaseDN} {
		if !IsDN(dn) {
			return fmt.Errorf("the base %q is not a DN, such as dc=example,dc=org", dn)
		}
	}
	return nil
}

// ParseUserFilter checks a further condition on people, and returns it in its
// parentheses. An empty one stays empty.
func ParseUserFilter(filter string) (string, error) {
	if filter == "" {
		return "", nil
	}
	if !strings.HasPrefix(filter, "(") {
		filter = "(" + filter + ")"
	}
	if strings.Contains(filter, "%s") || strings.Contains(filter, "={") {
		return "", errors.New("takes no placeholder: it narrows who may log in, and login_attribute says where the name is")
	}
	if _, err := ldap.CompileFilter(filter); err != nil {
		return "", fmt.Errorf(`%q is not a filter; write it like "(employeeType=staff)"`, filter)
	}
	return filter, nil
}

func readAuthorities(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil //nolint:nilnil // to crypto/tls, no pool means the system's
	}
	data, err := os.ReadFile(file) //nolint:gosec // the administrator names it
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if cert, err := x509.ParseCertificate(data); err == nil { // Windows exports DER
		pool.AddCert(cert)
	} else if !pool.AppendCertsFromPEM(data) {
		return nil, fmt.Errorf("%s holds no certificate", file)
	}
	return pool, nil
}

func newServer(raw string, startTLS bool, roots *x509.CertPool) (*server, error) {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" || u.User != nil || (u.Scheme != "ldap" && u.Scheme != "ldaps") {
		return nil, errors.New("each must look like ldaps://host or ldap://host:port")
	}
	srv, port := &server{url: raw}, "636"
	if u.Scheme == "ldap" {
		srv.startTLS, port = startTLS, "389"
	}
	srv.address = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	if u.Scheme == "ldaps" || startTLS {
		srv.tls = &tls.Config{ServerName: u.Hostname(), RootCAs: roots, MinVersion: tls.VersionTLS12}
	}
	return srv, nil
}

// do runs work against one server after another until one gives an answer,
// which is nil or a refusal. If none does, the error matches ErrUnavailable.
func (d *directory) do(work func(*session) error) error {
	select {
	case d.slots <- struct{}{}:
		defer func() { <-d.slots }()
	case <-time.After(d.cfg.Timeout * time.Duration(len(d.servers)+1)):
		return fmt.Errorf("%w: too many questions are waiting for it", ErrUnavailable)
	}
	var failures []error
	for queue := d.preferred(); len(queue) > 0; {
		srv := queue[0]
		queue = queue[1:]
		c := d.takeIdle(srv)
		reused := c != nil
		var err error
		if !reused {
			c, err = d.open(srv)
		}
		if err == nil {
			if err = work(c); err == nil || refused(err) {
				d.succeeded(srv, c)
				return err
			}
			c.close()
		}
		if reused && !errors.Is(err, errTimeout) && len(failures) == 0 {
			// The server may only have restarted, or closed an idle connection.
			d.dropIdle(srv)
			queue = slices.Insert(queue, 0, srv)
			continue
		}
		d.failed(srv, err)
		if reused && len(failures) < len(d.servers) {
			queue = append(queue, srv) // a new connection is the last resort
		}
		failures = append(failures, fmt.Errorf("%s: %w", srv.url, err))
	}
	return d.outage(failures)
}

// preferred returns the servers in their order, but those that failed lately last.
func (d *directory) preferred() []*server {
	d.mu.Lock()
	defer d.mu.Unlock()
	var good, bad []*server
	for _, srv := range d.servers {
		if srv.failedAt.IsZero() {
			good = append(good, srv)
		} else if now := d.now(); now.Sub(srv.failedAt) >= avoidFor {
			srv.failedAt = now // one caller finds out whether it is back
			good = append(good, srv)
		} else {
			bad = append(bad, srv)
		}
	}
	return append(good, bad...)
}

func (d *directory) takeIdle(srv *server) *session {
	d.mu.Lock()
	var c *session
	if n := len(srv.idle); n > 0 {
		c, srv.idle = srv.idle[n-1], srv.idle[:n-1]
	}
	d.mu.Unlock()
	if c != nil && d.now().Sub(c.idleSince) > maxIdle {
		c.close()
		d.dropIdle(srv) // the rest are older still
		return nil
	}
	return c
}

func (d *directory) dropIdle(srv *server) {
	d.mu.Lock()
	idle := srv.idle
	srv.idle = nil
	d.mu.Unlock()
	for _, c := range idle {
		c.close()
	}
}

func (d *directory) succeeded(srv *server, c *session) {
	d.mu.Lock()
	wasDown, closed := !srv.failedAt.IsZero(), d.closed
	srv.failedAt, d.hungAt, c.idleSince = time.Time{}, time.Time{}, d.now()
	if !closed {
		srv.idle = append(srv.idle, c)
	}
	d.mu.Unlock()
	if closed {
		c.close()
	}
	if wasDown {
		d.log.Info("a directory server answers again", "url", srv.url)
	}
}

func (d *directory) failed(srv *server, err error) {
	d.dropIdle(srv)
	d.mu.Lock()
	wasUp := srv.failedAt.IsZero()
	srv.failedAt = d.now()
	d.mu.Unlock()
	if wasUp {
		d.log.Warn("a directory server failed", "url", srv.url, "error", err, "advice", advise(err))
	}
}

func (d *directory) outage(failures []error) error {
	err := errors.Join(failures...)
	if errors.Is(err, errTimeout) {
		d.mu.Lock()
		d.hungAt = time.Now()
		d.mu.Unlock()
	}
	return fmt.Errorf("%w: %s", ErrUnavailable, strings.ReplaceAll(err.Error(), "\n", "; "))
}

// hanging reports whether a question has just waited for the directory in vain.
func (d *directory) hanging() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return time.Since(d.hungAt) < d.cfg.Timeout
}

func (d *directory) close() {
	d.mu.Lock()
	d.closed = true
	d.mu.Unlock()
	for _, srv := range d.servers {
		d.dropIdle(srv)
	}
}
