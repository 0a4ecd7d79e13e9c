package identity

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"roledav/internal/lab"
)

// patience is the timeout of tests that wait one out.
const patience = time.Second

func TestAnOutageIsNeverAWrongPassword(t *testing.T) {
	slapd := lab.NewSlapd(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd), Local: map[string]LocalAccount{"root": {}}})
	if err := errors.Join(r.SetPassword("root", "root-secret"), r.Ping(t.Context())); err != nil {
		t.Fatal(err)
	}
	bob := r.in("bob")
	slapd.Stop()
	r.in("bob")
	r.pass(time.Minute)
	for range 20 { // more than would be let through as guesses
		r.try("bob", "bob-secret", ErrUnavailable)
	}
	r.try("bob", "wrong", ErrUnavailable)
	r.in("root")
	if _, err := r.ByID(t.Context(), bob.ID); !errors.Is(err, ErrUnavailable) || errors.Is(err, fs.ErrNotExist) {
		t.Errorf("ByID: %v", err)
	}
	if err := r.Ping(t.Context()); !errors.Is(err, ErrUnavailable) {
		t.Errorf("Ping: %v", err)
	}
	r.fails("bob", "connection", "running")
	slapd.Start(t)
	r.in("bob")

	slapd.Stop() // this time unnoticed, so the connections at hand are dead
	slapd.Start(t)
	r.in("bea")
}

func TestAWrongSetUpIsAnOutageWithAdvice(t *testing.T) {
	slapd := lab.NewSlapd(t)
	byName := strings.NewReplacer("127.0.0.1", "localhost").Replace
	for name, c := range map[string]struct {
		change       func(*LDAP)
		step, advice string
	}{
		"password":          {func(l *LDAP) { l.BindPassword = "wrong" }, "service account", "bind_password"},
		"anonymous":         {func(l *LDAP) { l.BindDN = "" }, "base", "bind_dn"},
		"base":              {func(l *LDAP) { l.BaseDN = "dc=example,dc=com" }, "base", "base_dn"},
		"group base":        {func(l *LDAP) { l.GroupBaseDN = "ou=typo," + l.BaseDN }, "base", "base_dn"},
		"no CA":             {func(l *LDAP) { l.URLs[0] = slapd.TLSURL }, "certificate", "ca_file"},
		"other CA":          {func(l *LDAP) { l.URLs[0], l.CAFile = slapd.TLSURL, lab.NewCA(t).File }, "certificate", "ca_file"},
		"StartTLS, no CA":   {func(l *LDAP) { l.StartTLS = true }, "certificate", "ca_file"},
		"name":              {func(l *LDAP) { l.URLs[0], l.CAFile = byName(slapd.TLSURL), slapd.CA.File }, "certificate", "name"},
		"StartTLS, name":    {func(l *LDAP) { l.URLs[0], l.CAFile, l.StartTLS = byName(slapd.URL), slapd.CA.File, true }, "certificate", "name"},
		"TLS on plain port": {func(l *LDAP) { l.URLs[0] = strings.Replace(slapd.URL, "ldap", "ldaps", 1) }, "connection", "636"},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := ldapOf(slapd)
			c.change(cfg)
			r := newRig(t, Config{LDAP: cfg})
			r.try("bob", "bob-secret", ErrUnavailable)
			r.fails("bob", c.step, c.advice)
		})
	}
}

func TestTLSWithAPrivateCA(t *testing.T) {
	slapd := lab.NewSlapd(t)
	for _, url := range []string{slapd.TLSURL, slapd.URL} {
		cfg := ldapOf(slapd)
		cfg.URLs, cfg.CAFile, cfg.StartTLS = []string{url}, slapd.CA.File, true
		r := newRig(t, Config{LDAP: cfg, Groups: []string{"B", lab.GroupDN("c"), "typo", "*"}})
		bob := r.in("bob")
		steps, user := r.Diagnose(t.Context(), "Bob")
		var got []string
		for _, s := range steps {
			if !s.OK || s.Advice != "" {
				s.Name += "!"
			}
			got = append(got, s.Name)
		}
		if strings.Join(got, ",") != "connection,certificate,service account,base,group,group,group!,entry,groups" || user.ID != bob.ID {
			t.Errorf("%s: %+v, %+v", url, steps, user)
		}
		wantGroups(t, user, "b")
	}
	if log := slapd.Log(); !strings.Contains(log, "mech=SIMPLE bind_ssf=0 ssf=") || strings.Contains(log, "mech=SIMPLE bind_ssf=0 ssf=0") {
		t.Errorf("a password went in the clear:\n%s", log)
	}
}

func TestFailover(t *testing.T) {
	for name, c := range map[string]struct {
		warm, hang, ldaps, startTLS bool
	}{
		"dead":                {},
		"dies":                {warm: true},
		"hanging":             {hang: true},
		"hangs":               {hang: true, warm: true},
		"hanging in TLS":      {hang: true, ldaps: true},
		"hanging in StartTLS": {hang: true, startTLS: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, second := lab.NewSlapd(t), lab.NewSlapd(t)
			cfg := ldapOf(first)
			cfg.URLs, cfg.Timeout, cfg.StartTLS, cfg.CAFile = []string{first.URL, second.URL}, patience, c.startTLS, second.CA.File
			if c.ldaps {
				cfg.URLs[0] = first.TLSURL
			}
			var faults atomic.Int32
			r := newRig(t, Config{LDAP: cfg, Observe: func(_ string, _ time.Duration, err error) {
				if err != nil {
					faults.Add(1)
				}
			}})
			if c.warm {
				r.in("ada")
			}
			if c.hang {
				first.Hang()
			} else {
				first.Stop()
			}
			r.in("bob")
			before := faults.Load()
			r.in("bea")
			r.try("bea", "wrong", ErrBadLogin)
			if before == 0 || faults.Load() != before || second.Binds("bea") != 2 {
				t.Errorf("%d faults, then %d; the first server should be left alone", before, faults.Load())
			}
			if c.hang && c.warm {
				first.Resume()
				r.pass(avoidFor)
				if r.in("cam"); first.Binds("cam") != 1 {
					t.Error("the first server is not used again")
				}
			}
		})
	}
}

func TestTheOnlyServerHangs(t *testing.T) {
	t.Parallel()
	slapd := lab.NewSlapd(t)
	cfg := ldapOf(slapd)
	cfg.Timeout = patience
	var ops atomic.Int32
	r := newRig(t, Config{LDAP: cfg, Observe: func(string, time.Duration, error) { ops.Add(1) }})
	r.in("ada")
	slapd.Hang()
	r.try("bob", "bob-secret", ErrUnavailable)
	before := ops.Load()
	if _, err := r.ByName(t.Context(), "cam"); !errors.Is(err, ErrUnavailable) || ops.Load() != before {
		t.Errorf("a lookup right after a timeout should fail without asking: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := r.Login(ctx, "bea", "bea-secret", office); !errors.Is(err, context.Canceled) {
		t.Errorf("a caller who left gets %v", err)
	}
	slapd.Resume()
	r.in("bea")
	if _, err := r.ByName(t.Context(), "cam"); err != nil {
		t.Error(err)
	}
}

func TestNewExplainsABadConfiguration(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"urls is empty":   func(c *Config) { c.LDAP.URLs = nil },
		"ldaps://host":    func(c *Config) { c.LDAP.URLs[0] = "dc1:636" },
		"bind_password":   func(c *Config) { c.LDAP.BindDN = "cn=service" },
		"is not a DN":     func(c *Config) { c.LDAP.BaseDN = "example.org" },
		"is not a filter": func(c *Config) { c.LDAP.UserFilter = "(a=b" },
		"no placeholder":  func(c *Config) { c.LDAP.UserFilter = "(uid=%s)" },
		"login_attribute": func(c *Config) { c.LDAP.LoginAttributes = []string{"uid", "uid)("} },
		"id_attribute":    func(c *Config) { c.LDAP.IDAttribute = "uid)(" },
		"no certificate":  func(c *Config) { c.LDAP.CAFile = "identity.go" },
		"not a keytab":    func(c *Config) { c.Keytab = "identity.go" },
		"needs [ldap]":    func(c *Config) { c.LDAP, c.Keytab = nil, "http.keytab" },
		"the same name":   func(c *Config) { c.Local = map[string]LocalAccount{"ada": {}, "Ada": {}} },
		"no colon":        func(c *Config) { c.Local = map[string]LocalAccount{"a:b": {}} },
	} {
		cfg := Config{LDAP: &LDAP{URLs: []string{"ldap://127.0.0.1"}, BaseDN: "dc=org"}, Passwords: &hashes{}}
		change(&cfg)
		if _, err := New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
