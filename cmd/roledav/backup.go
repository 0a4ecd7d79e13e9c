package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"roledav/internal/config"
	"roledav/internal/control"
	"roledav/internal/disk"
)

func (p *program) backup() *cobra.Command {
	return &cobra.Command{
		Use:   "backup FILE",
		Short: "Write a consistent copy of the records",
		Long: `Write a consistent copy of the records: owners, flags, links, keys and password
hashes. The files themselves are not in it; copy those with any backup tool.
FILE is replaced only by a whole backup. "-" is standard output.`,
		Example: "  roledav backup /var/backups/roledav.records",
		Args:    takes(1),
		RunE: runs(func(_ *cobra.Command, args []string) error {
			cfg, err := p.load()
			if err != nil {
				return err
			}
			// Backing up nothing, after a slip in --config, could replace a real backup.
			// A cluster has records even if no server has run on this machine.
			if _, err := os.Stat(cfg.StateDir); err != nil && (cfg.Cluster == nil || disk.Mark(cfg.Storage.Path) == "") {
				return fmt.Errorf("there are no records to back up: %w", err)
			}
			if info, err := os.Stat(args[0]); args[0] != "-" && (err != nil || info.Mode().IsRegular()) {
				return backUpToFile(cfg, args[0])
			} else if args[0] != "-" || term.IsTerminal(int(os.Stdout.Fd())) {
				return wrongUse(`FILE must be a regular file, or "-" with standard output redirected`)
			}
			return send(cfg, control.Request{Command: "backup"}, nil, os.Stdout)
		}),
	}
}

func backUpToFile(cfg *config.Config, file string) error {
	folder, err := os.Open(filepath.Dir(file))
	if err != nil {
		return err
	}
	defer folder.Close()
	here, _ := folder.Stat() // SameFile is false for nil
	if state, _ := os.Stat(cfg.StateDir); os.SameFile(here, state) {
		return wrongUse("a backup in state_dir could replace the records, and would be lost with them; name another folder")
	}
	temporary := filepath.Join(folder.Name(), ".roledav-backup-"+rand.Text())
	f, link, err := createUnseen(temporary)
	if err != nil {
		return err
	}
	defer os.Remove(temporary)
	if err = send(cfg, control.Request{Command: "backup"}, nil, f); err == nil {
		err = link()
	}
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(temporary, file); err != nil {
		return err
	}
	_ = folder.Sync() // some network file systems cannot
	fmt.Printf("Wrote the records to %s. The files are not in it.\n", file)
	return nil
}

// createUnseen makes a file that gets its name only from link, so that a process which is killed before
// that leaves nothing. Without O_TMPFILE, as on NFS, or without /proc, it has its name from the start.
func createUnseen(name string) (f *os.File, link func() error, err error) {
	if f, err = os.OpenFile(filepath.Dir(name), os.O_WRONLY|unix.O_TMPFILE, 0o600); err == nil {
		byNumber := fmt.Sprintf("/proc/self/fd/%d", f.Fd())
		if _, err := os.Stat(byNumber); err == nil {
			return f, func() error {
				if err := f.Sync(); err != nil { // the long wait, while it has no name yet
					return err
				}
				return os.NewSyscallError("linkat", unix.Linkat(unix.AT_FDCWD, byNumber, unix.AT_FDCWD, name, unix.AT_SYMLINK_FOLLOW))
			}, nil
		}
		f.Close()
	}
	f, err = os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	return f, func() error { return nil }, err
}

func (p *program) restore() *cobra.Command {
	return &cobra.Command{
		Use:   "restore FILE",
		Short: "Bring the records back from a backup",
		Long: `Replace the records with those of a backup. Put the files back first. The previous
records are kept in state_dir. Local passwords and keys become those of the backup.`,
		Example: "  roledav restore /var/backups/roledav.records",
		Args:    takes(1),
		RunE: runs(func(_ *cobra.Command, args []string) error {
			cfg, err := p.load()
			if err != nil {
				return err
			}
			f, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer f.Close()
			info, err := f.Stat()
			if err != nil {
				return err
			} else if !info.Mode().IsRegular() {
				return wrongUse(args[0] + " is not a regular file")
			}
			return send(cfg, control.Request{Command: "restore", Path: args[0], Size: info.Size()}, f, os.Stdout)
		}),
	}
}
