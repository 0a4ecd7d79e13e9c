package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roledav/authz"
	"roledav/internal/config"
	"roledav/internal/control"
	"roledav/internal/disk"
	"roledav/internal/identity"
	"roledav/internal/server"
)

func (p *program) check() *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use:   "check [--user NAME]",
		Short: "Check the configuration and the directory",
		Long: `Check the configuration file as it is on disk, the certificate, the storage, each
directory server and each group that the roles name. With --user, go on to that
person's entry, groups, roles and roots. A step that fails says what to change.`,
		Example: "  roledav check\n  roledav check --user bob",
		Args:    takes(0),
		RunE: runs(func(cmd *cobra.Command, _ []string) error {
			cfg, err := p.load()
			if err != nil {
				return err
			}
			c := &checkup{cfg: cfg}
			// As the service's user, so that a file which only root can read shows up here.
			if err := asOwner(cfg.StateDir, func() error { c.run(cmd.Context(), name); return nil }); err != nil {
				return err
			}
			if c.failed {
				return &control.Failure{Status: control.No}
			}
			return nil
		}),
	}
	cmd.Flags().StringVar(&name, "user", "", "also check the account `NAME`")
	return cmd
}

// A checkup prints its steps as it takes them.
type checkup struct {
	cfg    *config.Config
	failed bool
}

func (c *checkup) show(step identity.Step) {
	mark := "ok"
	if !step.OK {
		mark, c.failed = "FAILED", true
	} else if step.Advice != "" {
		mark = "note"
	}
	fmt.Printf("%-7s %-16s %s\n", mark, step.Name, step.Detail)
	if step.Advice != "" {
		fmt.Printf("%-24s %s\n", "", step.Advice)
	}
}

func (c *checkup) pass(name, detail string) {
	c.show(identity.Step{Name: name, Detail: detail, OK: true})
}

func (c *checkup) fail(name string, err error, advice string) {
	c.show(identity.Step{Name: name, Detail: err.Error(), Advice: advice})
}

const mustRead = "The user who owns state_dir must be able to read it."

func (c *checkup) run(ctx context.Context, name string) {
	// Once more, now that this may be another user.
	if _, err := c.cfg.LoadAsService(); err != nil {
		c.fail("configuration", err, mustRead)
	} else {
		c.pass("configuration", c.cfg.File)
	}
	for _, warning := range c.cfg.Warnings {
		fmt.Printf("%-7s %-16s %s\n", "warning", "configuration", warning)
	}
	c.certificate()
	c.provider(ctx)
	settings := c.cfg.Identity
	settings.Passwords = c.storage()
	people, err := identity.New(settings)
	if err != nil {
		c.fail("directory", err, "")
		return
	}
	defer people.Close()
	steps, user := people.Diagnose(ctx, name)
	for _, step := range steps {
		c.show(step)
	}
	if user.ID != "" {
		c.rights(user)
	}
}

func (c *checkup) certificate() {
	if c.cfg.TLS == nil {
		return
	}
	pair, err := server.LoadCertificate(c.cfg.TLS)
	if errors.Is(err, fs.ErrPermission) {
		c.fail("tls", err, mustRead)
		return
	} else if err != nil {
		c.fail("tls", err, "Both files must be PEM, and the key must be that of the first certificate.")
		return
	}
	step := identity.Step{Name: "tls", OK: true, Detail: "valid until " + pair.Leaf.NotAfter.Format(time.DateOnly)}
	switch left, public := time.Until(pair.Leaf.NotAfter), c.cfg.PublicURL; {
	case left < 0:
		step.OK, step.Advice = false, "The certificate has expired: renew it."
	case left < 14*24*time.Hour:
		step.Advice = "It expires within two weeks: renew it."
	case public != nil && pair.Leaf.VerifyHostname(public.Hostname()) != nil:
		step.Advice = "It is not for " + public.Hostname() + ", the host of public_url. That is right only behind a proxy."
	}
	c.show(step)
}

// storage asks the records. It makes none where a single server has never run, but a new
// machine of a cluster joins it for a moment, since only that tries its database and its mounts.
func (c *checkup) storage() accountsWithPassword {
	usable := c.tryStorage("storage", c.cfg.Storage.Path, c.cfg.Storage.ReadOnly)
	for _, name := range slices.Sorted(maps.Keys(c.cfg.Storages)) {
		storage := c.cfg.Storages[name]
		if c.tryStorage("storage "+name, storage.Path, storage.ReadOnly) {
			c.pass("storage "+name, storage.Path)
		} else {
			usable = false
		}
	}
	// Without the records, nobody can be said to lack a password.
	everybody := slices.Collect(maps.Keys(c.cfg.Identity.Local))
	if _, err := os.Stat(c.cfg.StateDir); !usable {
		return everybody
	} else if errors.Is(err, fs.ErrNotExist) && c.cfg.Cluster == nil {
		c.pass("storage", c.cfg.Storage.Path+", with records in "+c.cfg.StateDir+" from the first start on")
		return nil
	}
	var names strings.Builder
	if err := send(c.cfg, control.Request{Command: "accounts"}, nil, &names); err != nil {
		c.fail("storage", err, "")
		return everybody
	} else if c.cfg.Cluster != nil {
		c.pass("storage", c.cfg.Storage.Path+", with records in the cluster's database")
	} else {
		c.pass("storage", c.cfg.Storage.Path+", with records in "+c.cfg.StateDir)
	}
	return strings.Split(names.String(), "\n")
}

func (c *checkup) tryStorage(name, path string, readOnly bool) bool {
	err := disk.Try(path, readOnly)
	if err != nil {
		c.fail(name, err, "Is its disk mounted? The user who owns state_dir must be able to read it and, unless it is read_only, to write it.")
	}
	return err == nil
}

// accountsWithPassword tells a diagnosis who has a password. The hashes stay with the records.
type accountsWithPassword []string

func (a accountsWithPassword) Hash(name string) (string, error) {
	if slices.Contains(a, name) {
		return "withheld", nil
	}
	return "", nil
}

func (accountsWithPassword) SetHash(string, string) error { return errors.ErrUnsupported }

func (c *checkup) rights(user authz.User) {
	who := c.cfg.Rules.Subject(user, nil)
	if !who.Enters() {
		c.fail("roles", fmt.Errorf("%s has no role", user.Name), "Name one of their groups in a role's `groups`, or add them to a group that a role names.")
		return
	}
	if roles := who.Roles(); len(roles) > 0 {
		c.pass("roles", strings.Join(roles, ", "))
	} else {
		c.pass("roles", "none, but a home")
	}
	roots, whole := who.Roots()
	if whole {
		c.pass("roots", "the whole tree, as an admin")
	}
	for _, root := range roots {
		c.pass("roots", fmt.Sprintf("/dav/%s is %s", root.Name, root.Path))
	}
}
