// Command roledav is a WebDAV server for organisations that keep their people in
// LDAP, and the commands that administer it. It owns the command line, the
// listeners and the signals, and decides nothing about files.
package main

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"roledav/internal/config"
	"roledav/internal/control"
)

func main() {
	root := newRoot(new(program))
	cmd, err := root.ExecuteC()
	if err == nil {
		return
	}
	failure, ran := errors.AsType[*control.Failure](err)
	if !ran { // cobra refused the command line
		failure = &control.Failure{Status: control.WrongUse, Text: fmt.Sprintf("%v\nRun `%s --help` for help.", err, cmd.CommandPath())}
	}
	if failure.Text != "" {
		fmt.Fprintln(os.Stderr, "roledav:", failure.Text)
	}
	os.Exit(failure.Status)
}

// A program holds what all commands share.
type program struct {
	configFile string
}

func newRoot(p *program) *cobra.Command {
	root := &cobra.Command{
		Use:   "roledav",
		Short: "A WebDAV file server with roles, owners and logins from LDAP",
		Long: `roledav serves plain files as a network drive. Each role is confined to its root
folder, and each file has an owner who decides what the others there may do.

Every command works whether or not the server is running. A PATH is counted from
the top of the served tree. The exit status is 0 for yes or clean, 1 for no or
faults found, and 2 for wrong use.`,
		Example:       "  roledav init     # write a configuration\n  roledav serve    # serve it, and print the first passwords",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.PersistentFlags().StringVar(&p.configFile, "config", "config.toml", "the configuration `FILE`")
	_ = root.MarkPersistentFlagFilename("config", "toml") // the flag exists
	cobra.EnableCommandSorting = false
	root.AddCommand(p.serve(), p.initialise(), p.check(), p.passwd(), p.explain(), p.adopt(), p.transfer(),
		p.report(), p.revoke(), p.keys(), p.rewind(),
		p.locks(), p.nodes(), p.fsck(), p.backup(), p.restore(), versionCommand())
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		cmd.DisableFlagsInUseLine = true // each Use names its own
		if cmd.HasSubCommands() {
			// Cobra would print help and succeed, and a script would save that as its completions.
			cmd.RunE = func(*cobra.Command, []string) error { return errors.New("name a shell: bash, zsh, fish or powershell") }
		}
	}
	return root
}

// runs gives every error of a command an exit status, which tells it from cobra's own.
func runs(f func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		err := f(cmd, args)
		if _, has := errors.AsType[*control.Failure](err); err == nil || has {
			return err
		}
		return &control.Failure{Status: control.No, Text: err.Error()}
	}
}

func wrongUse(text string) error { return &control.Failure{Status: control.WrongUse, Text: text} }

// takes checks the number of arguments, and shows the right form.
func takes(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("wrong number of arguments; usage: roledav %s", cmd.Use)
		}
		return nil
	}
}

func newLog(level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}

const (
	packagedConfig      = "/etc/roledav/config.toml"
	credentialsVariable = "CREDENTIALS_DIRECTORY"
)

func (p *program) load() (*config.Config, error) {
	lendCredentials(filepath.Dir(p.configFile))
	cfg, err := config.Load(p.configFile)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		advice := "Run `roledav init` to write one, or name yours with --config FILE."
		if _, err := os.Stat(packagedConfig); err == nil {
			advice += "\nThe service's is --config " + packagedConfig
		}
		return nil, fmt.Errorf("there is no configuration at %s\n%s", p.configFile, advice)
	case err != nil:
		return nil, fmt.Errorf("the configuration cannot be used:\n%w", err)
	}
	return cfg, nil
}

// lendCredentials lets a command that is run from a shell find the secrets
// which systemd hands to the service: they lie beside the configuration.
func lendCredentials(dir string) {
	for _, name := range config.Credentials {
		if f, err := os.Open(filepath.Join(dir, name)); err == nil {
			if f.Close(); os.Getenv(credentialsVariable) == "" {
				os.Setenv(credentialsVariable, dir)
			}
		}
	}
}
