package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"roledav/internal/admin"
	"roledav/internal/control"
	"roledav/internal/report"
)

func (p *program) report() *cobra.Command {
	var q admin.Query
	var format string
	cmd := &cobra.Command{
		Use:   "report KIND [PATH or USER] [--format table|json|csv]",
		Short: "Say who can reach what, what is public, and what takes the space",
		Long: `Print one of four reports:

  access PATH    who can do what at and below PATH, and by which role, flag,
                 grant, share or link
  person USER    their roles, shares, links, keys, sessions, locks and files;
                 USER may have left the directory
  shared [PATH]  all that can be reached without a login, or by people whose
                 roots do not hold it
  usage [PATH]   the space taken by root, owner and folder, with versions and trash`,
		Example:   "  roledav report access B/Personnel --summary\n  roledav report person bob\n  roledav report shared --format csv > shared.csv",
		ValidArgs: admin.Kinds,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && args[0] != "access" && args[0] != "person" {
				return nil
			}
			return takes(2)(cmd, args)
		},
		RunE: runs(func(cmd *cobra.Command, args []string) (err error) {
			if q.Kind = args[0]; q.Kind == "person" {
				q.User = args[1]
			} else {
				q.Path = strings.Join(args[1:], "")
			}
			switch q.Format, err = report.ParseFormat(format); {
			case err != nil:
				return wrongUse(err.Error())
			case q.Summary && q.Kind != "access":
				return wrongUse("--summary is for the access report, and not for " + q.Kind)
			case !cmd.Flags().Changed("depth"):
				q.Depth = -1
			case q.Depth < 0 || q.Kind != "access" && q.Kind != "usage":
				return wrongUse("--depth takes a number of 0 or more, and is for the access and usage reports")
			}
			return p.run(control.Request{Command: "report", Path: q.Path, Report: q})
		}),
	}
	cmd.Flags().StringVar(&format, "format", "table", "`FORMAT`: table, json or csv")
	cmd.Flags().IntVar(&q.Depth, "depth", 0, "go `N` levels below PATH (default: all for access, 2 for usage)")
	cmd.Flags().BoolVar(&q.Summary, "summary", false, "for access, count the files for each person in place of listing them")
	return cmd
}

func (p *program) revoke() *cobra.Command {
	return &cobra.Command{
		Use:   "revoke USER",
		Short: "End a person's sessions, keys, edit addresses, links and locks",
		Long: `End all that lets somebody in as USER without their password, and all links to
their files. USER may have left the directory, and that may be down. Their
password is the directory's to end, so disable the account first.`,
		Example: "  roledav revoke bob",
		Args:    takes(1),
		RunE: runs(func(_ *cobra.Command, args []string) error {
			return p.run(control.Request{Command: "revoke", User: args[0]})
		}),
	}
}

func (p *program) keys() *cobra.Command {
	req := control.Request{Command: "keys"}
	cmd := &cobra.Command{
		Use:     "keys USER [--revoke ID]",
		Short:   "List a person's keys, or revoke one",
		Example: "  roledav keys bob",
		Args:    takes(1),
		RunE: runs(func(cmd *cobra.Command, args []string) error {
			if req.User = args[0]; cmd.Flags().Changed("revoke") && req.Key == "" {
				return wrongUse("--revoke needs an ID")
			}
			return p.run(req)
		}),
	}
	cmd.Flags().StringVar(&req.Key, "revoke", "", "revoke the key with this `ID`")
	return cmd
}

func (p *program) transfer() *cobra.Command {
	req := control.Request{Command: "transfer"}
	cmd := &cobra.Command{
		Use:   "transfer OLD NEW [--path PATH] [--keep-links] [--dry-run]",
		Short: "Hand all of one person's files to another",
		Long: `Make NEW the owner of every file that OLD owns. OLD may have left the directory.
The files keep their flags and history. Links that ended with OLD's account stay
ended, unless --keep-links is given.`,
		Example: "  roledav transfer bob bea --dry-run\n  roledav transfer bob bea --path B/Sales",
		Args:    takes(2),
		RunE: runs(func(cmd *cobra.Command, args []string) error {
			if req.User, req.NewUser = args[0], args[1]; cmd.Flags().Changed("path") && req.Path == "" {
				return wrongUse("--path needs a PATH")
			}
			return p.run(req)
		}),
	}
	cmd.Flags().StringVar(&req.Path, "path", "", "only the files at and below `PATH`")
	cmd.Flags().BoolVar(&req.KeepLinks, "keep-links", false, "let the public and protected links of a leaver's files work again")
	cmd.Flags().BoolVar(&req.DryRun, "dry-run", false, "change nothing, and say what would happen")
	return cmd
}

func (p *program) rewind() *cobra.Command {
	req := control.Request{Command: "rewind"}
	cmd := &cobra.Command{
		Use:   "rewind PATH --to TIME [--by USER] [--dry-run]",
		Short: "Put files back as they were at a time",
		Long: `Put content, names and places at and below PATH back as they were at TIME, and
put the files made since in the trash. TIME is RFC 3339, a local date and time, or
an age such as 2h. With --by, only that person's changes are undone, and the files
that others have changed after them are listed.

What it replaces becomes a version, and what it removes goes to the trash, so a
rewind can be rewound while those are kept. It is safe to interrupt and to repeat.
The exit status is 1 if something could not be brought back.`,
		Example: "  roledav rewind B --to 2h --dry-run\n  roledav rewind / --to '2030-01-31 14:05' --by bob",
		Args:    takes(1),
		RunE: runs(func(cmd *cobra.Command, args []string) error {
			// An empty variable in a script must not widen a rewind to everything, or to everybody.
			if req.Path = args[0]; req.Path == "" || cmd.Flags().Changed("by") && req.User == "" {
				return wrongUse("PATH or USER is empty")
			}
			to, err := admin.ParseTime(req.Time, time.Now()) // here, since the server may be in another zone
			if err != nil {
				return wrongUse(err.Error())
			}
			req.Time = to.Format(time.RFC3339Nano)
			return p.run(req)
		}),
	}
	cmd.Flags().StringVar(&req.Time, "to", "", "the `TIME` to go back to")
	cmd.Flags().StringVar(&req.User, "by", "", "undo only the changes of `USER`")
	cmd.Flags().BoolVar(&req.DryRun, "dry-run", false, "change nothing, and list what would happen")
	_ = cmd.MarkFlagRequired("to") // the flag exists
	return cmd
}
