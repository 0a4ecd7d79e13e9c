// Package server joins the parts of roledav into one HTTP server. It owns what
// lies around a request: logins, routes, proxies, time limits, the audit log and
// the metrics. It decides nothing about files, opens no listener, and knows
// nothing of signals or the command line.
package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"roledav/internal/admin"
	"roledav/internal/admission"
	"roledav/internal/api"
	"roledav/internal/config"
	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/socket"
	"roledav/internal/visit"
	"roledav/store"
)

// Options are what a server needs beside its configuration. All may be left out.
type Options struct {
	Log         *slog.Logger
	Now         func() time.Time
	Version     string
	Command     bool          // it runs one command, and serves no requests
	Stdout      io.Writer     // takes the audit log if that is [config.Stdout]
	IdleTimeout time.Duration // how long a body or a response may stand still
}

const (
	maxHeader     = 128 << 10 // a Kerberos ticket with many groups takes 64 KiB
	headerTimeout = 30 * time.Second
	idleTimeout   = time.Minute
	keepAlive     = 2 * time.Minute // longer than the minute for which nginx reuses a connection
)

// A Server is an [http.Handler] with every route.
type Server struct {
	opts    Options
	log     *slog.Logger
	store   *store.Store
	files   *files.Service
	audit   *auditLog
	metrics *metrics
	gate    *admission.Gate

	credentials *credential.Service
	api, links  http.Handler
	visits      *visit.Handler

	settings atomic.Pointer[settings]
	diskGone atomic.Bool // as /readyz last saw it, so that an outage is logged once
	draining atomic.Bool
	changing sync.Mutex // one reload, restore or change of password at a time
}

// New opens the store and prepares the routes. It does not contact the directory.
// If another process has the store open, the error matches [store.ErrInUse].
func New(cfg *config.Config, opts Options) (_ *Server, err error) {
	opts.Log, opts.IdleTimeout = cmp.Or(opts.Log, slog.Default()), cmp.Or(opts.IdleTimeout, idleTimeout)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Stdout == nil {
		opts.Stdout = os.Stdout
	}
	s := &Server{opts: opts, log: opts.Log, gate: admission.New(opts.IdleTimeout / 2)}
	s.metrics = newMetrics(s)
	if s.store, err = store.Open(s.storeOptions(cfg)); err != nil {
		return nil, err
	}
	s.audit = newAuditLog(s.log, s.metrics.auditLost)
	defer func() {
		if err != nil {
			err = errors.Join(err, s.Close())
		}
	}()
	s.files, err = files.New(files.Options{Store: s.store, Rules: cfg.Rules, People: people{s}, Audit: s.Audit, Log: s.log})
	if err != nil {
		return nil, err
	}
	s.credentials = credential.New(credential.Options{
		Store: s.store, Files: s.files, People: people{s}, SessionLifetime: cfg.SessionLifetime, Audit: s.Audit,
		NeedsSSO: people{s}.NeedsSSO,
	})
	s.api = api.New(api.Options{Files: s.files, Credentials: s.credentials, Admin: s.Admin(), BaseURL: baseURL, Version: opts.Version, Log: s.log})
	s.links, s.visits = api.Links(s.files), s.newVisits()
	return s, s.apply(cfg)
}

func (s *Server) storeOptions(cfg *config.Config) store.Options {
	opts := store.Options{
		StateDir: cfg.StateDir,
		Main:     store.Storage{Path: cfg.Storage.Path, ReadOnly: cfg.Storage.ReadOnly},
		Storages: map[string]store.Storage{},
		NoSync:   !cfg.Storage.Sync, KeepTrash: cfg.Storage.KeepTrash, KeepVersions: cfg.Storage.KeepVersions,
		ProtectHistory: cfg.Storage.ProtectHistory, HistoryQuota: cfg.Storage.HistoryQuota,
		IgnoreCase: cfg.Storage.IgnoreCase,
		Log:        s.log, Now: s.opts.Now, OnCommit: s.metrics.committed, Cluster: s.clusterOptions(cfg),
	}
	for name, storage := range cfg.Storages {
		opts.Storages[name] = store.Storage(storage)
	}
	return opts
}

// Listener prepares a listener for [Server.HTTPServer].
func Listener(l net.Listener) net.Listener { return socket.Listener(l) }

// HTTPServer returns a server with the limits for production. Its TLSConfig is
// nil unless the configuration has [tls].
func (s *Server) HTTPServer() *http.Server {
	h := s.limited(s)
	socket.ServeHTTP2(h, s.opts.IdleTimeout)
	h.ConnContext = socket.WithConn
	h.DisableGeneralOptionsHandler = true // "OPTIONS *" must tell of WebDAV too
	if s.Config().TLS != nil {
		h.TLSConfig = &tls.Config{
			MinVersion:     tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.settings.Load().certificate, nil },
		}
	}
	return h
}

// limited sets no ReadTimeout or WriteTimeout, which would cut off a long
// transfer however well it moves. An [exchange] keeps those deadlines.
func (s *Server) limited(h http.Handler) *http.Server {
	return &http.Server{
		Handler: h, MaxHeaderBytes: maxHeader, IdleTimeout: keepAlive,
		ReadHeaderTimeout: min(headerTimeout, s.opts.IdleTimeout),
		ErrorLog:          log.New(connectionLog{s.log}, "", 0),
	}
}

// connectionLog takes net/http's complaints.
type connectionLog struct{ log *slog.Logger }

func (c connectionLog) Write(p []byte) (int, error) {
	// A port check hangs up before the handshake, and may do so every second.
	text := strings.TrimSpace(string(p))
	if !strings.HasSuffix(text, ": EOF") && !strings.HasSuffix(text, syscall.ECONNRESET.Error()) {
		c.log.Warn(text)
	}
	return len(p), nil
}

// Config returns the configuration in force.
func (s *Server) Config() *config.Config { return s.settings.Load().cfg }

// Store returns the open store.
func (s *Server) Store() *store.Store { return s.store }

// Files returns the door to the files.
func (s *Server) Files() *files.Service { return s.files }

// Admin returns what makes reports and revokes.
func (s *Server) Admin() *admin.Service {
	return &admin.Service{Files: s.files, Credentials: s.credentials, Audit: s.Audit}
}

// Identity returns the identity service in force. A reload may replace it.
func (s *Server) Identity() *identity.Service { return s.settings.Load().identity }

// Sweep does the work that time makes due. Call it about once a minute.
func (s *Server) Sweep() error {
	shared := func() error { return errors.Join(s.files.Sweep(), s.credentials.Sweep(), peers{s.store}.sweep()) }
	err := errors.Join(s.saveUses(), s.store.Alone("sweep", shared))
	if err != nil {
		s.metrics.sweepFailures.Inc()
	}
	return err
}

// saveUses stores what only this server knows, so it cannot be left to the one whose turn it is to sweep.
func (s *Server) saveUses() error { return errors.Join(s.credentials.SaveUses(), s.files.SaveReads()) }

// Close closes the store and the audit log. The caller first closes the
// connections; Close gives their requests a moment to notice.
func (s *Server) Close() error {
	for deadline := time.Now().Add(10 * time.Second); s.metrics.inFlight.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	if set := s.settings.Load(); set != nil {
		set.identity.Close()
		if err := s.saveUses(); err != nil {
			s.log.Warn("the last use of keys and files could not be stored", "error", err)
		}
	}
	return errors.Join(s.store.Close(), s.audit.close())
}
