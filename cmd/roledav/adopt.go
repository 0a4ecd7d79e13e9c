package main

import (
	"io"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"roledav/internal/control"
	"roledav/internal/owners"
)

func (p *program) adopt() *cobra.Command {
	req := control.Request{Command: "adopt"}
	cmd := &cobra.Command{
		Use:   "adopt PATH [--from-disk] [--owners FILE.csv] [--owner USER] [--flags view,attach] [--dry-run]",
		Short: "Register files that reached the disk another way",
		Long: `Register the files at and below PATH that have no record; until then only admins
see them. This is how an existing share moves in. Registered files are left
alone, so it is safe to interrupt and to repeat.

A file's owner is the first that is known of: the one in --owners for a folder
above it or for its uid; with --from-disk, the person with that uidNumber in the
directory; and --owner.

A file or folder that was renamed on disk gets its own record back. With none of
these three flags, so do files that went missing and have come back under their
names, as from a backup.`,
		Example: "  roledav adopt B --from-disk --dry-run\n  roledav adopt B --from-disk --owners owners.csv --owner ada\n" +
			"  roledav adopt B --owner bob --flags view,attach\n  roledav adopt /",
		Args: takes(1),
		RunE: runs(func(cmd *cobra.Command, args []string) (err error) {
			req.Path, req.HasFlags = args[0], cmd.Flags().Changed("flags")
			if cmd.Flags().Changed("owners") {
				if req.Owners, err = readOwners(req.OwnersFile); err != nil {
					return wrongUse("--owners: " + err.Error())
				}
			}
			if req.HasFlags && req.User == "" && req.OwnersFile == "" && !req.FromDisk {
				return wrongUse("--flags needs --owner: a file that gets its old record back keeps its old flags")
			}
			req.Flags = slices.DeleteFunc(req.Flags, func(word string) bool { return word == "none" })
			return p.run(req)
		}),
	}
	cmd.Flags().BoolVar(&req.FromDisk, "from-disk", false, "take each file's owner from its uid, and its flags from its group's permissions")
	cmd.Flags().StringVar(&req.OwnersFile, "owners", "", "a CSV `FILE` whose rows have a uid or a folder, and a login name")
	cmd.Flags().StringVar(&req.User, "owner", "", "the `USER` who will own the files that have no other known owner")
	cmd.Flags().StringSliceVar(&req.Flags, "flags", nil, "`FLAGS` from view, attach and full, or none (default: by --from-disk, or as for the owner's new files)")
	cmd.Flags().BoolVar(&req.DryRun, "dry-run", false, "change nothing; print what each person would get, and the files with no known owner")
	return cmd
}

// readOwners reads one byte more than a table may have, so that a larger one is refused.
func readOwners(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, owners.MaxSize+1))
}
