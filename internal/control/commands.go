package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/internal/report"
	"roledav/internal/server"
	"roledav/store"
)

// A job is a request on its way through a server.
type job struct {
	Request
	Streams
	ctx    context.Context
	server *server.Server
}

var commands = map[string]func(*job) error{
	"accounts":  (*job).accounts,
	"passwd":    (*job).passwd,
	"explain":   (*job).explain,
	"move-in":   (*job).adopt,
	"adopt":     (*job).adopt,
	"transfer":  (*job).transfer,
	"hand-over": (*job).transfer,
	"report":    (*job).report,
	"revoke":    (*job).revoke,
	"keys":      (*job).keys,
	"rewind":    (*job).rewind,
	"locks":     (*job).locks,
	"unlock":    (*job).unlock,
	"nodes":     (*job).nodes,
	"fsck":      (*job).fsck,
	"backup":    (*job).backup,
	"restore":   (*job).restore,
}

// wireName is the name under which a request goes to a running server. One of the first release
// would ignore the fields that it does not know, DryRun among them, so it must not know the name.
func (r *Request) wireName() string {
	switch {
	case r.Command == "adopt" && (r.DryRun || r.eachItsOwner()):
		return "move-in"
	case r.Command == "transfer":
		return "hand-over"
	}
	return r.Command
}

func execute(ctx context.Context, s *server.Server, req Request, streams Streams) error {
	command := commands[req.Command]
	if command == nil {
		return errors.New("the running server is too old for this command; restart it")
	}
	if err := command(&job{req, streams, files.WithUser(ctx, authz.Operator()), s}); err != nil {
		return failureOf(err)
	}
	return nil
}

func failureOf(err error) *Failure {
	if f, ok := errors.AsType[*Failure](err); ok {
		return f
	}
	if status, _ := refusal.Status(err); status == http.StatusBadRequest {
		return &Failure{WrongUse, err.Error()}
	}
	return &Failure{No, err.Error()}
}

func (j *job) say(format string, args ...any) { fmt.Fprintf(j.Out, format+"\n", args...) }

// audit records what no event of package files covers.
func (j *job) audit(detail string) {
	j.server.Audit(j.ctx, files.Event{User: authz.Operator(), Action: j.Command, Detail: detail})
}

// about names the path in an error that would only say "not found".
func (j *job) about(err error) error {
	if status, _ := refusal.Status(err); status == http.StatusNotFound {
		return fmt.Errorf("%s: %w (a path is counted from the top of the tree, which is %s)", j.Path, err, j.server.Config().Storage.Path)
	}
	return err
}

// printable keeps a file's name, which a user chose, from steering the terminal.
var printable = report.Printable

// accounts prints the local accounts that have a password, if the records are sound.
func (j *job) accounts() error {
	names, err := j.server.WithPassword()
	for _, name := range names {
		j.say("%s", name)
	}
	return errors.Join(err, j.server.Store().Ping())
}

func (j *job) passwd() error {
	err := j.server.SetPassword(j.ctx, j.User, j.Password)
	if errors.Is(err, fs.ErrNotExist) {
		return &Failure{WrongUse, err.Error() + ". If you have just added it, reload the server first"}
	} else if err == nil {
		j.say("%s has a new password.", j.User)
	}
	return err
}

func (j *job) locks() error {
	locks, err := j.server.Files().Locks(j.ctx)
	if err != nil {
		return err
	}
	if len(locks) == 0 {
		j.say("Nothing is locked.")
		return nil
	}
	table := tabwriter.NewWriter(j.Out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "HOLDER\tKIND\tEXPIRES\tPATH")
	for _, l := range locks {
		kind := "exclusive"
		if l.Shared {
			kind = "shared"
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", printable(l.Holder.Name), kind, l.Expires.UTC().Format(time.RFC3339), printable(l.Path))
	}
	return table.Flush()
}

func (j *job) unlock() error {
	n, err := j.server.Files().BreakLocks(j.ctx, j.Path)
	if err != nil {
		return j.about(err)
	} else if n == 0 {
		return fmt.Errorf("%s has no lock", j.Path)
	}
	j.say("Broke %s.", english.Plural(n, "lock", ""))
	return nil
}

func (j *job) fsck() error {
	var found, repaired int
	err := j.server.Store().Check(j.Repair, func(f store.Finding) {
		if f.Harmless {
			j.say("%s: note: %s", printable("/"+f.Path), printable(f.Problem))
			return
		}
		found++
		suffix := ""
		if f.Repaired {
			repaired++
			suffix = " (repaired)"
		}
		j.say("%s: %s%s", printable("/"+f.Path), printable(f.Problem), suffix)
	})
	if repaired > 0 {
		j.audit("repaired " + english.Plural(repaired, "fault", ""))
	}
	switch {
	case err != nil:
		return err
	case found == 0:
		j.say("Clean: the records and the disk agree.")
		return nil
	case !j.Repair:
		j.say("Found %s. Nothing was changed; `roledav fsck --repair` repairs what it can.", english.Plural(found, "fault", ""))
	default:
		j.say("Found %s, and repaired %d.", english.Plural(found, "fault", ""), repaired)
	}
	if repaired < found {
		return &Failure{Status: No}
	}
	return nil
}

func (j *job) explain() error {
	verdict, err := j.server.Files().Explain(j.ctx, j.User, authz.Permission(j.Permission), j.Path)
	if err != nil {
		return j.about(err)
	}
	if !verdict.Allowed {
		j.say("no: %s", printable(verdict.Reason))
		return &Failure{Status: No}
	}
	j.say("yes: %s", printable(verdict.Reason))
	return nil
}
