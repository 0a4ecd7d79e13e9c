// Package config owns the configuration file: its keys, their defaults, and the
// words in which a mistake is explained. It turns the file into plain values
// for the other packages. It opens no storage and contacts no server.
package config

import (
	_ "embed"
	"fmt"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"roledav/authz"
	"roledav/internal/identity"
	"roledav/internal/sso"
)

// Starter is a commented configuration that runs as it is.
//
//go:embed starter.toml
var Starter string

// Stdout is the [Config.AuditLog] that stands for standard output.
const Stdout = "-"

// Config is a checked configuration with its defaults filled in. Every path on
// disk is absolute.
type Config struct {
	File string // where it was read from

	Listen            string
	MetricsListen     string   // empty for no listener of its own
	PublicURL         *url.URL // nil if unset; it has no path
	TrustedProxies    []netip.Prefix
	CORSOrigins       []string // as browsers send them
	TLS               *TLS     // nil for plain HTTP
	InsecurePlainHTTP bool
	ShutdownTimeout   time.Duration
	SessionLifetime   time.Duration

	StateDir string
	AuditLog string   // a file, Stdout, or empty for none
	Cluster  *Cluster // nil for a server that runs alone
	Storage  Storage
	Storages map[string]ExtraStorage // by top-level folder; without the main storage

	// Identity lacks what only a running program has: Passwords, Log and the hooks.
	Identity    identity.Config
	OIDC        *sso.Config // nil without [oidc]
	Rules       *authz.Rules
	RulesDigest string // the same for configurations whose rules are

	// Warnings are lines of the form "FILE:LINE: KEY: what is odd".
	Warnings []string

	secrets     map[string]string // what each file of a secret held
	credentials []string          // those of the files that systemd provides
}

// Storage is the main storage, and the settings that all storages share.
type Storage struct {
	Path         string
	ReadOnly     bool
	Sync         bool
	KeepTrash    time.Duration
	KeepVersions int

	ProtectHistory time.Duration // 0 for not at all
	HistoryQuota   int64         // 0 for none
	IgnoreCase     bool
}

// An ExtraStorage is a folder on disk that appears at the top of the tree.
type ExtraStorage struct {
	Path     string
	ReadOnly bool
}

// TLS names the server's certificate chain and private key, as PEM files.
type TLS struct{ Cert, Key string }

// Load reads and checks a configuration file. The error matches
// [io/fs.ErrNotExist] only if that file itself is missing. Otherwise it has one
// line for each mistake, of the form "FILE:LINE: KEY: what would be right".
func Load(path string) (*Config, error) { return readFile(path, nil) }

// LoadAgain is [Load] of the same file. A secret whose own file may no longer be read keeps its value.
func (c *Config) LoadAgain() (*Config, error) { return readFile(c.File, c.secrets) }

// LoadAsService is [Load] of the same file, by a user who need not be able to read the credentials.
func (c *Config) LoadAsService() (*Config, error) {
	provided := map[string]string{}
	for _, file := range c.credentials {
		provided[file] = c.secrets[file]
	}
	return readFile(c.File, provided)
}

func readFile(path string, earlierSecrets map[string]string) (*Config, error) {
	file, err := filepath.Abs(path)
	if err != nil {
		return nil, fmt.Errorf("read the configuration: %w", err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the configuration: %w", err)
	}
	r := &reader{name: path, dir: filepath.Dir(file), secrets: map[string]string{}, earlierSecrets: earlierSecrets}
	if err := r.parse(data); err != nil {
		return nil, err
	}
	c := &Config{File: file, secrets: r.secrets}
	c.read(r)
	if err := r.err(); err != nil {
		return nil, err
	}
	c.Warnings, c.credentials = r.describe(r.warnings), r.credentials
	return c, nil
}

func (c *Config) read(r *reader) {
	top := r.open(nil, r.document)
	c.readNetwork(top)
	c.readDisk(top)
	c.readCluster(top)
	c.readIdentity(top)
	c.readRules(top)
	r.refuseUnknownKeys()
}
