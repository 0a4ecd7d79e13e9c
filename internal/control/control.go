// Package control carries out the commands that need the records. Only one process
// can have those open, so a command runs in the server if there is one, reached
// through a private socket, and otherwise in its own process. Either way it is the
// same code. The package knows nothing of flags, terminals or the caller's files.
package control

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"roledav/internal/admin"
	"roledav/internal/config"
	"roledav/internal/server"
	"roledav/store"
)

// A Request is a command with its arguments.
type Request struct {
	Command string

	User, NewUser, Password string
	Path, Permission        string
	Flags                   []string
	HasFlags, Repair        bool
	Time, Key               string
	KeepLinks               bool
	DryRun                  bool
	Report                  admin.Query
	Size                    int64 // of the input

	FromDisk   bool
	OwnersFile string // its name, for messages
	Owners     []byte // its content
}

// Streams are a command's way to and from its caller.
type Streams struct {
	In       io.Reader
	Out      io.Writer
	Progress func(line string)
}

// The exit statuses.
const (
	No       = 1 // refused, failed, or faults found
	WrongUse = 2
)

// A Failure is an error with its exit status. With no text, the output has said it all.
type Failure struct {
	Status int
	Text   string
}

func (f *Failure) Error() string { return f.Text }

// Run carries out a request in the running server, or else here.
func Run(ctx context.Context, cfg *config.Config, opts server.Options, req Request, streams Streams) error {
	local := *cfg
	local.TLS = nil // a bad certificate must not stand in a command's way
	opts.Command = true
	s, running, err := reach(ctx, &local, opts)
	switch {
	case err != nil:
		return err
	case running != nil:
		defer running.Close()
		return call(running, req, streams)
	}
	err = execute(ctx, s, req, streams)
	if closeErr := s.Close(); closeErr != nil {
		return closeErr
	}
	return err
}

// Open opens the records for a server that is about to start.
func Open(ctx context.Context, cfg *config.Config, opts server.Options) (*server.Server, error) {
	s, running, err := reach(ctx, cfg, opts)
	if running != nil {
		running.Close()
		return nil, fmt.Errorf("another server is running on %s", cfg.StateDir)
	}
	return s, err
}

// patience is how long a command or a server waits for another process to let go of the records.
const patience = 5 * time.Minute

// reach returns the records, or a connection to the server that has them. Whoever
// has them and does not answer is a command, or a server that is starting or stopping.
func reach(ctx context.Context, cfg *config.Config, opts server.Options) (*server.Server, io.ReadWriteCloser, error) {
	began, told := time.Now(), false
	for {
		if conn, err := dial(cfg.StateDir); err == nil {
			return nil, conn, nil
		} else if !nobodyListens(err) {
			return nil, nil, err
		}
		s, err := server.New(cfg, opts)
		if err == nil {
			return s, nil, nil
		} else if !errors.Is(err, store.ErrInUse) || time.Since(began) > patience {
			return nil, nil, err
		}
		if !told && time.Since(began) > 2*time.Second {
			told = true
			opts.Log.LogAttrs(ctx, slog.LevelWarn, "waiting for another roledav process to finish with the records", slog.String("state_dir", cfg.StateDir))
		}
		select {
		case <-ctx.Done():
			return nil, nil, ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
}
