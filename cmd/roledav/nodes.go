package main

import (
	"github.com/spf13/cobra"

	"roledav/internal/control"
)

func (p *program) nodes() *cobra.Command {
	return &cobra.Command{
		Use:   "nodes",
		Short: "List the servers of the cluster",
		Long: `List the servers that share this one's database, each with its version and whether
its rules match those of most others. The exit status is 1 if one is silent or has other rules.`,
		Args: takes(0),
		RunE: runs(func(*cobra.Command, []string) error { return p.run(control.Request{Command: "nodes"}) }),
	}
}
