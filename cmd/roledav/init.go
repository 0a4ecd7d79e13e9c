package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"roledav/internal/config"
)

func (p *program) initialise() *cobra.Command {
	return &cobra.Command{
		Use:   "init",
		Short: "Write a configuration to start from",
		Long:  "Write a commented configuration that runs as it is, with two roles and a few\nlocal accounts. It never overwrites a file.",
		Args:  takes(0),
		RunE: runs(func(*cobra.Command, []string) error {
			if err := os.MkdirAll(filepath.Dir(p.configFile), 0o755); err != nil {
				return err
			}
			// It may come to hold the bind password.
			f, err := os.OpenFile(p.configFile, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o640)
			if errors.Is(err, fs.ErrExist) {
				return fmt.Errorf("%s exists already, and has been left as it is", p.configFile)
			} else if err != nil {
				return err
			}
			_, err = f.WriteString(config.Starter)
			if err = errors.Join(err, f.Close()); err != nil {
				return errors.Join(err, os.Remove(p.configFile))
			}
			next := "roledav serve"
			if p.configFile != "config.toml" {
				next += " --config " + p.configFile
			}
			fmt.Printf("Wrote %s. Start the server with: %s\n", p.configFile, next)
			return nil
		}),
	}
}
