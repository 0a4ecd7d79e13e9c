package identity

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// pageSize is within the default limits of OpenLDAP (500) and Active Directory (1,000).
const pageSize = 500

var errTimeout = errors.New("no answer in time")

// A conn is a connection with its socket. Deadlines go on the socket, because
// go-ldap's own timeout covers neither a write nor the handshake of StartTLS.
type conn struct {
	*ldap.Conn
	socket net.Conn
}

func (c *conn) close() {
	if c != nil {
		_ = c.socket.Close() // first, so that a hanging server cannot hold up the rest
		_ = c.Close()
	}
}

// A session is one caller's use of one server. Passwords are tried on a
// connection of their own, so the other never loses the service account's rights.
type session struct {
	dir       *directory
	server    *server
	service   *conn
	passwords *conn // made on first use
	dialect   *dialect
	domain    *domain // nil unless this is Active Directory
	idleSince time.Time
}

func (d *directory) open(srv *server) (*session, error) {
	c := &session{dir: d, server: srv}
	var err error
	if c.service, err = c.dial(); err != nil {
		return nil, err
	}
	if err = c.bindService(); err == nil {
		err = c.recognise()
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (c *session) close() {
	c.service.close()
	c.passwords.close()
}

// timed runs one operation, which must end by the deadline that it is given.
func (c *session) timed(op string, run func(deadline time.Time) error) error {
	start := time.Now()
	err := run(start.Add(c.dir.cfg.Timeout))
	took, fault := time.Since(start), err
	if refused(err) {
		fault = nil
	} else if err != nil && took >= c.dir.cfg.Timeout {
		err = fmt.Errorf("%s: %w (%s)", op, errTimeout, c.dir.cfg.Timeout)
		fault = err
	}
	if c.dir.observe != nil {
		c.dir.observe(op, took, fault)
	}
	return err
}

// on runs one operation on a connection.
func (c *session) on(cn *conn, op string, run func() error) error {
	return c.timed(op, func(deadline time.Time) error {
		if err := cn.socket.SetDeadline(deadline); err != nil {
			return err
		}
		// go-ldap is always reading, so a deadline left behind would end an idle connection.
		defer func() { _ = cn.socket.SetDeadline(time.Time{}) }()
		return run()
	})
}

func (c *session) dial() (*conn, error) {
	var cn *conn
	err := c.timed("connect", func(deadline time.Time) error {
		ctx, cancel := context.WithDeadline(context.Background(), deadline)
		defer cancel()
		socket, err := new(net.Dialer).DialContext(ctx, "tcp", c.server.address)
		if err != nil {
			return err
		}
		defer context.AfterFunc(ctx, func() { _ = socket.Close() })()
		cn, err = c.server.secure(ctx, socket)
		return err
	})
	return cn, err
}

// secure starts LDAP on a socket, under TLS if the server has it. If that
// fails, it closes the socket.
func (srv *server) secure(ctx context.Context, socket net.Conn) (*conn, error) {
	stream, direct := socket, srv.tls != nil && !srv.startTLS
	if direct {
		secured := tls.Client(socket, srv.tls)
		if err := secured.HandshakeContext(ctx); err != nil {
			_ = socket.Close()
			return nil, fmt.Errorf("TLS: %w", err)
		}
		stream = secured
	}
	cn := &conn{ldap.NewConn(stream, direct), socket}
	cn.Start()
	if srv.startTLS {
		if err := cn.StartTLS(srv.tls); err != nil {
			cn.close()
			return nil, fmt.Errorf("StartTLS: %w", err)
		}
	}
	return cn, nil
}

func (c *session) bindService() error {
	cfg := c.dir.cfg
	if cfg.BindDN == "" {
		return nil
	}
	if err := c.on(c.service, "bind", func() error { return c.service.Bind(cfg.BindDN, cfg.BindPassword) }); err != nil {
		return fmt.Errorf("binding as %s: %w", cfg.BindDN, err)
	}
	return nil
}

// bindAs tries a person's password. Only a clear no is a refusal.
func (c *session) bindAs(dn, password string) (err error) {
	if c.passwords == nil {
		if c.passwords, err = c.dial(); err != nil {
			return err
		}
	}
	return c.on(c.passwords, "bind", func() error {
		err := c.passwords.Bind(dn, password)
		switch {
		case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) && c.domain != nil:
			return bindRefusal(err)
		case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
			return wrongPassword
		case ldap.IsErrorAnyOf(err, ldap.LDAPResultInappropriateAuthentication, ldap.LDAPResultConstraintViolation):
			return refusal("the account has no password, or is locked")
		// FreeIPA and 389 Directory Server say the first of a locked or expired account,
		// and authentik the second of somebody whom its application does not admit.
		case ldap.IsErrorAnyOf(err, ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultInsufficientAccessRights):
			return refusal(fmt.Sprintf("the directory refused the login: %.200s", strings.TrimSpace(err.Error())))
		}
		return err
	})
}

// search returns every entry under base that fits. go-ldap sets referrals
// aside, and nothing here follows them: they would carry the service account's
// password to a server that the configuration does not name.
func (c *session) search(base, filter string, attributes ...string) (entries []*ldap.Entry, err error) {
	request := &ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes}
	err = c.on(c.service, "search", func() error {
		result, err := c.service.SearchWithPaging(request, pageSize)
		if err != nil {
			return fmt.Errorf("searching %s: %w", base, err)
		}
		entries = result.Entries
		return nil
	})
	return entries, err
}

// searchSome is search for at most limit entries, and reports whether those are all.
func (c *session) searchSome(base, filter string, limit int, attributes ...string) (entries []*ldap.Entry, complete bool, err error) {
	request := &ldap.SearchRequest{BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes, SizeLimit: limit}
	err = c.on(c.service, "search", func() error {
		result, err := c.service.Search(request)
		if err != nil && !ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded) {
			return fmt.Errorf("searching %s: %w", base, err)
		}
		if result != nil {
			entries = result.Entries[:min(len(result.Entries), limit)] // some servers ignore the limit
			complete = err == nil && len(result.Entries) < limit
		}
		return nil
	})
	return entries, complete, err
}

// read returns one entry, or nil if the server answers without showing it.
func (c *session) read(dn string, attributes ...string) (entry *ldap.Entry, err error) {
	request := &ldap.SearchRequest{BaseDN: dn, Scope: ldap.ScopeBaseObject, Filter: "(objectClass=*)", Attributes: attributes}
	err = c.on(c.service, "search", func() error {
		result, err := c.service.Search(request)
		if err != nil {
			return fmt.Errorf("reading %q: %w", dn, err)
		}
		if len(result.Entries) > 0 {
			entry = result.Entries[0]
		}
		return nil
	})
	return entry, err
}

// noAttributes asks for entries without any of their content (RFC 4511).
const noAttributes = "1.1"

func (c *session) exists(dn string) error {
	_, err := c.read(dn, noAttributes)
	return err
}

func equal(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

// anyOf leaves a single filter bare: authentik fetches all its entries to try alternatives.
func anyOf(filters ...string) string {
	if len(filters) == 1 {
		return filters[0]
	}
	return "(|" + strings.Join(filters, "") + ")"
}

func allOf(filters ...string) string { return "(&" + strings.Join(filters, "") + ")" }
