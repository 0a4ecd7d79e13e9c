package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"roledav/internal/lab"
)

// Everything that bears on speed is left at its default.
const productConfig = `listen = %q
metrics_listen = %q
state_dir = "state"

[storage]
path = "files"

%s
[roles.admins]
groups = ["admins"]
admin = true

[roles.b]
groups = ["b", "crowd"]
root = "B"
allow = ["access", "upload"]

[roles.c]
groups = ["c"]
root = "C"
allow = ["access", "upload"]
`

// A product is a running roledav.
type product struct {
	binary   string
	tls      bool
	database string // of a cluster

	bench            *bench
	dir              string
	address, metrics string // host:port
	process          *lab.Process
	pid              int
}

func (b *bench) freeAddress() string { return fmt.Sprintf("127.0.0.1:%d", lab.FreePort(b)) }

func (b *bench) newProduct(ldap *lab.Slapd) (*product, error) {
	p := &product{binary: b.binary}
	return p, b.startProduct(p, ldap)
}

func (b *bench) startProduct(p *product, ldap *lab.Slapd) error {
	p.bench, p.dir, p.address, p.metrics = b, b.TempDir(), b.freeAddress(), b.freeAddress()
	sections := ldap.TOML()
	if p.database != "" {
		sections += fmt.Sprintf("\n[cluster]\ndatabase = %q\ndrain_time = \"0s\"\n", p.database)
	}
	if p.tls {
		sections += fmt.Sprintf("\n[tls]\ncert = %q\nkey = %q\n", b.cert, b.key)
	}
	if err := os.WriteFile(p.config(), fmt.Appendf(nil, productConfig, p.address, p.metrics, sections), 0o600); err != nil {
		return err
	}
	p.start()
	progress("roledav is process %d at %s", p.pid, p.url(""))
	return nil
}

// newFilledProduct is newProduct with the files of the workloads.
func (b *bench) newFilledProduct(ldap *lab.Slapd) (*product, error) {
	p, err := b.newProduct(ldap)
	if err != nil {
		return nil, err
	}
	return p, p.populate()
}

func (p *product) populate() error {
	if err := p.bench.populate(p.disk("B")); err != nil {
		return err
	}
	return p.adopt("B")
}

func (p *product) start() {
	cmd := exec.Command(p.binary, "serve", "--config", p.config())
	p.process = lab.Start(p.bench, cmd, p.address, p.metrics)
	p.pid = cmd.Process.Pid
	// It listens before it has opened its records. A command would take them, and end its start.
	c := newClient(admin)
	defer c.http.CloseIdleConnections()
	if err := c.get("http://"+p.metrics+"/healthz", io.Discard); err != nil {
		p.bench.Fatal(err, p.process.Log())
	}
}

func (p *product) config() string { return filepath.Join(p.dir, "config.toml") }

func (p *product) disk(path string) string { return filepath.Join(p.dir, "files", path) }

func (p *product) url(path string) string {
	if p.tls {
		return "https://" + p.address + path
	}
	return "http://" + p.address + path
}

func (p *product) run(args ...string) error {
	_, err := output(exec.Command(p.binary, append(args, "--config", p.config())...))
	return err
}

// adopt gives the files to somebody other than the reader, so that each one's flags must be checked.
func (p *product) adopt(path string) error {
	return p.run("adopt", path, "--owner", owner, "--flags", "view")
}

// syncDisks writes out what earlier steps left in the cache, which the next fsync would otherwise pay for.
func syncDisks() { syscall.Sync() }
