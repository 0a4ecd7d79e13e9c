package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	"roledav/authz"
	"roledav/internal/config"
	"roledav/internal/control"
	"roledav/internal/server"
)

// run carries out a request that prints to standard output.
func (p *program) run(req control.Request) error {
	cfg, err := p.load()
	if err != nil {
		return err
	}
	return send(cfg, req, nil, os.Stdout)
}

// send needs no care for Ctrl-C: the store survives being stopped at any point.
func send(cfg *config.Config, req control.Request, in io.Reader, out io.Writer) error {
	opts := server.Options{Log: newLog(slog.LevelWarn), Version: version(), Stdout: os.Stderr}
	streams := control.Streams{In: in, Out: out, Progress: func(line string) { fmt.Fprintln(os.Stderr, line) }}
	return asOwner(cfg.StateDir, func() error { return control.Run(context.Background(), cfg, opts, req, streams) })
}

func (p *program) explain() *cobra.Command {
	return &cobra.Command{
		Use:   "explain USER PERMISSION PATH",
		Short: "Say whether a user may do something, and why",
		Long: `Say whether a user has a permission on a file or folder. A yes names the role
that allows it, and a no the test that failed. The exit status is 0 for yes and
1 for no.`,
		Example: "  roledav explain bob file.read B/report.odt\n  roledav explain cam folder.add C",
		Args:    takes(3),
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) (words []string, _ cobra.ShellCompDirective) {
			rules, _ := authz.Compile(authz.Config{}) // the built-in model, which has no faults
			if cfg, err := p.load(); err == nil {
				rules = cfg.Rules
			}
			if len(args) == 1 {
				for _, permission := range rules.Permissions() {
					words = append(words, string(permission))
				}
			}
			return words, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: runs(func(_ *cobra.Command, args []string) error {
			if args[0] == "" { // which would mean the operator, who may do anything
				return wrongUse("USER is empty")
			}
			return p.run(control.Request{Command: "explain", User: args[0], Permission: args[1], Path: args[2]})
		}),
	}
}

func (p *program) locks() *cobra.Command {
	req := control.Request{Command: "locks"}
	cmd := &cobra.Command{
		Use:     "locks [--break PATH]",
		Short:   "List the locks, or break those on a file",
		Long:    "List who holds which lock, and until when. A program whose lock is broken can no\nlonger count on saving, so ask its user first.",
		Example: "  roledav locks\n  roledav locks --break B/report.odt",
		Args:    takes(0),
		RunE: runs(func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("break") {
				if req.Command = "unlock"; req.Path == "" {
					return wrongUse("--break needs a PATH")
				}
			}
			return p.run(req)
		}),
	}
	cmd.Flags().StringVar(&req.Path, "break", "", "break the locks at and below `PATH`")
	return cmd
}

func (p *program) fsck() *cobra.Command {
	req := control.Request{Command: "fsck"}
	cmd := &cobra.Command{
		Use:   "fsck [--repair]",
		Short: "Compare the records with the disk",
		Long: `Find records without files, files without records, wrong usage figures and
leftovers. It never deletes anybody's data. The exit status is 1 if a fault remains.`,
		Args: takes(0),
		RunE: runs(func(*cobra.Command, []string) error { return p.run(req) }),
	}
	cmd.Flags().BoolVar(&req.Repair, "repair", false, "repair what can be repaired")
	return cmd
}
