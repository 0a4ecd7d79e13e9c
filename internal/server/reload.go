package server

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"reflect"

	"roledav/authz"
	"roledav/dav"
	"roledav/internal/config"
	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/web"
)

// settings are all that a reload replaces. A request keeps those that it began with.
type settings struct {
	cfg         *config.Config
	identity    *identity.Service
	trust       [sha256.Size]byte // of the keytab and the directory's authority, as identity read them
	certificate *tls.Certificate
	dav         *dav.Handler
	web         http.Handler
	origins     *http.CrossOriginProtection
}

// Reload puts another configuration in force, and reads the certificates again.
// After an error nothing has changed. Keys that need a restart keep their values,
// and the log names them.
func (s *Server) Reload(cfg *config.Config) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	old, next := s.Config(), *cfg
	// The new roles would make their roots on the wrong disk.
	if next.StateDir != old.StateDir || next.Storage.Path != old.Storage.Path ||
		next.Storage.ReadOnly != old.Storage.ReadOnly || !maps.Equal(next.Storages, old.Storages) {
		return errors.New("state_dir, storage.path, storage.read_only and [storages] change only with a restart")
	}
	var waiting []string
	keep(&waiting, "listen", &next.Listen, old.Listen)
	keep(&waiting, "metrics_listen", &next.MetricsListen, old.MetricsListen)
	keep(&waiting, "session_lifetime", &next.SessionLifetime, old.SessionLifetime)
	keep(&waiting, "storage.ignore_case", &next.Storage.IgnoreCase, old.Storage.IgnoreCase)
	keep(&waiting, "storage.sync", &next.Storage.Sync, old.Storage.Sync)
	keep(&waiting, "storage.keep_trash", &next.Storage.KeepTrash, old.Storage.KeepTrash)
	keep(&waiting, "storage.keep_versions", &next.Storage.KeepVersions, old.Storage.KeepVersions)
	keep(&waiting, "storage.protect_history", &next.Storage.ProtectHistory, old.Storage.ProtectHistory)
	keep(&waiting, "storage.history_quota", &next.Storage.HistoryQuota, old.Storage.HistoryQuota)
	if (next.Cluster == nil) != (old.Cluster == nil) || next.Cluster != nil && *next.Cluster != *old.Cluster {
		keep(&waiting, "cluster", &next.Cluster, old.Cluster)
	}
	if (next.TLS == nil) != (old.TLS == nil) {
		keep(&waiting, "tls", &next.TLS, old.TLS)
	}
	if err := s.apply(&next); err != nil {
		return err
	}
	if waiting != nil {
		s.log.Warn("some changes take effect only after a restart", "keys", waiting)
	}
	return nil
}

func keep[T comparable](changed *[]string, key string, next *T, old T) {
	if *next != old {
		*changed, *next = append(*changed, key), old
	}
}

// ReloadFile reads the configuration file again, and reports the outcome in the
// log, the audit log and the metrics. It reopens the audit log even if the file
// is bad, because a rotation must not depend on that.
func (s *Server) ReloadFile() error {
	s.changing.Lock()
	if out, err := s.openAudit(s.Config()); err != nil {
		s.log.Error("the audit log goes on in its old file", "error", err)
	} else {
		s.audit.switchTo(out)
	}
	s.changing.Unlock()

	cfg, err := s.Config().LoadAgain()
	if err == nil {
		err = s.Reload(cfg)
	}
	event := files.Event{User: authz.Operator(), Action: "reload"}
	if err != nil {
		event.Refused, event.Reason = true, "the log says what is wrong with the configuration"
		s.metrics.reloadOK.Set(0)
		s.log.Error("reload failed, and nothing has changed", "error", err)
	} else {
		s.metrics.reloadOK.Set(1)
		for _, warning := range cfg.Warnings {
			s.log.Warn(warning)
		}
		s.log.Info("reloaded the configuration")
	}
	s.Audit(context.Background(), event)
	return err
}

// apply first does all that can fail, and then switches over.
func (s *Server) apply(cfg *config.Config) (err error) {
	next := &settings{cfg: cfg, trust: digestTrust(cfg.Identity), origins: http.NewCrossOriginProtection()}
	if u := cfg.PublicURL; u != nil {
		if err := next.origins.AddTrustedOrigin(u.Scheme + "://" + u.Host); err != nil {
			return fmt.Errorf("public_url: %w", err)
		}
	}
	next.dav = &dav.Handler{FileSystem: (*dav.FileSystem)(s.files), Prefix: davPath, PublicURL: cfg.PublicURL}
	next.web = web.New(web.Options{
		Files: s.files, Credentials: s.credentials, Login: s.formLogin, BaseURL: baseURL,
		OIDC: s.oidcLogins(cfg), Negotiate: cfg.Identity.Keytab != "" && !cfg.Identity.RequireSSO,
	})
	if cfg.TLS != nil {
		if next.certificate, err = LoadCertificate(cfg.TLS); err != nil {
			return err
		}
	}
	old := s.settings.Load()
	if old != nil && old.trust == next.trust && reflect.DeepEqual(old.cfg.Identity, cfg.Identity) {
		next.identity = old.identity // with its cache, and its count of guesses
	} else if next.identity, err = s.newIdentity(cfg); err != nil {
		return err
	}
	out, err := s.openAudit(cfg)
	if err != nil {
		return err
	}
	if old != nil {
		if err := s.files.SetRules(cfg.Rules); err != nil {
			return errors.Join(err, out.close())
		}
	}
	s.audit.switchTo(out)
	s.install(next)
	return nil
}

func (s *Server) install(next *settings) {
	if old := s.settings.Swap(next); old != nil && old.identity != next.identity {
		old.identity.Close()
	}
}

// LoadCertificate reads the server's certificate and key.
func LoadCertificate(files *config.TLS) (*tls.Certificate, error) {
	pair, err := tls.LoadX509KeyPair(files.Cert, files.Key)
	if err != nil {
		return nil, fmt.Errorf("the certificate %s with the key %s: %w", files.Cert, files.Key, err)
	}
	return &pair, nil
}

// digestTrust tells a renewed keytab or authority from the old one under the same name.
func digestTrust(cfg identity.Config) [sha256.Size]byte {
	// If one cannot be read the digest changes, and identity.New reports it.
	content, _ := os.ReadFile(cfg.Keytab)
	if cfg.LDAP != nil {
		authority, _ := os.ReadFile(cfg.LDAP.CAFile)
		content = append(content, authority...)
	}
	return sha256.Sum256(content)
}

// Restore replaces the records with those of a backup. See [store.Store.Restore].
func (s *Server) Restore(file string) (changed int, err error) {
	s.changing.Lock()
	defer s.changing.Unlock()
	// The backup has its own passwords, so no cached login may outlive it.
	next := *s.settings.Load()
	if next.identity, err = s.newIdentity(next.cfg); err != nil {
		return 0, err
	}
	if changed, err = s.store.Restore(file); err != nil {
		return 0, err
	}
	s.install(&next)
	return changed, s.files.SetRules(next.cfg.Rules)
}
