package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"roledav/internal/control"
)

func (p *program) passwd() *cobra.Command {
	return &cobra.Command{
		Use:   "passwd USER",
		Short: "Set the password of a local account",
		Long: `Set the password of an account under [users], and end its sessions. Its keys
stay. On a terminal it asks twice; otherwise it reads one line from standard input.`,
		Example: "  roledav passwd ada\n  roledav passwd ada < password.txt",
		Args:    takes(1),
		RunE: runs(func(_ *cobra.Command, args []string) error {
			cfg, err := p.load()
			if err != nil {
				return err
			}
			password, err := readPassword(args[0])
			if err != nil {
				return err
			} else if password == "" {
				return wrongUse("the password is empty; nothing has changed")
			}
			return send(cfg, control.Request{Command: "passwd", User: args[0], Password: password}, nil, os.Stdout)
		}),
	}
}

func readPassword(name string) (string, error) {
	fd := int(os.Stdin.Fd())
	if !term.IsTerminal(fd) {
		lines := bufio.NewScanner(os.Stdin)
		lines.Scan()
		return strings.TrimPrefix(lines.Text(), "\uFEFF"), lines.Err()
	}
	// In raw mode Ctrl-C is a key and not a signal, so the echo always comes back.
	state, err := term.MakeRaw(fd)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(fd, state) }() // there is no other way to do it
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{os.Stdin, os.Stderr}, "")
	var typed [2]string
	for i, prompt := range []string{"New password for " + name + ": ", "Again: "} {
		if typed[i], err = terminal.ReadPassword(prompt); err != nil {
			return "", errors.New("nothing has changed")
		}
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ; nothing has changed")
	}
	return typed[0], nil
}
