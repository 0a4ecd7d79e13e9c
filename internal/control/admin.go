package control

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"roledav/authz"
	"roledav/internal/admin"
	"roledav/internal/files"
	"roledav/internal/report"
)

func (j *job) report() error {
	return j.about(j.server.Admin().Report(j.ctx, j.Report, j.Out))
}

func (j *job) revoke() error {
	n, err := j.server.Admin().Revoke(j.ctx, j.User)
	if n.Name == "" {
		return err
	}
	j.say("Ended %s of %s.", english.OxfordWordSeries([]string{
		english.Plural(n.Sessions, "session", ""), english.Plural(n.Keys, "key", ""), english.Plural(n.EditAddresses, "edit address", "edit addresses"),
		english.Plural(n.Links, "link", ""), english.Plural(n.Locks, "lock", ""),
	}, "and"), printable(n.Name))
	if n.Unasked {
		j.say("The directory was not asked, since it cannot be reached: this is the person whom the records know by that name. " +
			"Their password may work once it is back, so change it or disable the account, and then revoke again.")
	} else if n.Present && err == nil {
		j.say("Their password still works. To keep them out, change it or disable the account, and then revoke again.")
	}
	return err
}

func (j *job) keys() error {
	p, err := j.server.Files().Profile(j.ctx, "keys", j.User)
	if err != nil {
		return err
	}
	credentials := j.server.Admin().Credentials
	keys, err := credentials.KeysOf(j.ctx, p.User)
	if err != nil {
		return err
	}
	if j.Key != "" {
		err = fs.ErrNotExist
		for _, k := range keys {
			if k.ID == j.Key {
				err = credentials.RevokeKey(j.ctx, k.ID)
			}
		}
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s has no key with the id %q", p.Name, j.Key)
		} else if err == nil {
			j.say("Revoked the key.")
		}
		return err
	}
	if len(keys) == 0 {
		j.say("%s has no keys.", p.Name)
		return nil
	}
	table := report.NewWriter(j.Out, report.Table, 0, "id", "name", "created", "last used", "expires", "scopes")
	for _, k := range keys {
		var scopes []string
		for _, s := range k.Scopes {
			scopes = append(scopes, fmt.Sprint(s.Level, " ", s.Path))
		}
		err = table.Row(report.Text(k.ID), report.Text(k.Name), report.Time(k.Created), report.Time(k.LastUsed), report.Time(k.Expires), report.Text(strings.Join(scopes, ", ")))
	}
	return errors.Join(err, table.Close())
}

func (j *job) transfer() error {
	n, err := j.server.Files().Transfer(j.ctx, j.User, j.NewUser, files.Transfer{Path: j.Path, KeepLinks: j.KeepLinks, DryRun: j.DryRun})
	if err != nil && n.Files == 0 {
		return j.about(err)
	}
	if j.DryRun {
		j.say("%s would pass from %s to %s. Nothing was changed.", english.Plural(n.Files, "file", ""), j.User, j.NewUser)
	} else {
		j.say("%s passed from %s to %s.", english.Plural(n.Files, "file", ""), j.User, j.NewUser)
	}
	switch {
	case n.EndedLinks > 0 && j.DryRun:
		j.say("%s ended with the account of %s, and would stay ended. --keep-links would revive them.", english.Plural(n.EndedLinks, "link", ""), j.User)
	case n.EndedLinks > 0:
		j.say("%s ended with the account of %s, and %s ended.", english.Plural(n.EndedLinks, "link", ""), j.User, english.PluralWord(n.EndedLinks, "stays", "stay"))
	case n.OpenLinks > 0:
		j.say("%s open under the new owner; `roledav report shared` lists them.", english.Plural(n.OpenLinks, "link is", "links are"))
	}
	if n.Unreachable > 0 {
		j.say("%s cannot reach %s. Give them a role there, or move the files.", j.NewUser, english.Plural(n.Unreachable, "file", ""))
	}
	return err
}

// rewindWords says of each action what it counts, in the order of the summary.
var rewindWords = []struct {
	action files.RewindAction
	words  string
}{
	{files.RewindContent, "given their content back"}, {files.RewindMove, "moved or renamed back"}, {files.RewindUndelete, "brought back"},
	{files.RewindAccess, "given their owner, flags or link back"}, {files.RewindTrash, "put in the trash"},
	{files.RewindKept, "changed by others since, whose work is kept"}, {files.RewindFailed, "could not be brought back"},
}

func (j *job) rewind() error {
	to, err := admin.ParseTime(j.Time, j.server.Files().Now())
	if err != nil {
		return err
	}
	out, flushed := bufio.NewWriter(j.Out), time.Time{}
	done, err := j.server.Files().Rewind(j.ctx, j.Path, files.Rewind{To: to, By: j.User, DryRun: j.DryRun, Report: func(s files.RewindStep) {
		fmt.Fprintf(out, "%-9s %s", s.Action, printable("/"+s.Path))
		if s.Detail != "" {
			fmt.Fprintf(out, " (%s)", printable(s.Detail))
		}
		if fmt.Fprintln(out); time.Since(flushed) > 200*time.Millisecond {
			flushed, _ = time.Now(), out.Flush() // a caller who has gone cancels the context
		}
	}})
	if err = errors.Join(err, out.Flush()); err != nil {
		return j.about(err)
	}
	moment := to.Format(time.RFC3339Nano)
	switch {
	case len(done.Counts) == 0:
		j.say("Nothing is to be undone since %s.", moment)
	case j.DryRun:
		j.say("\nThis is what a rewind to %s would do. Nothing was changed.", moment)
	default:
		j.say("\nRewound to %s. To take this back, rewind with --to %s --by %s.", moment, done.Began.In(to.Location()).Format(time.RFC3339Nano), authz.Operator().ID)
	}
	for _, w := range rewindWords {
		if n := done.Counts[w.action]; n > 0 {
			j.say("%8d %s", n, w.words)
		}
	}
	if !done.Begins.IsZero() {
		j.say("No change before %s is on record.", done.Begins.In(to.Location()).Format(time.RFC3339))
	}
	if done.Counts[files.RewindFailed] > 0 {
		return &Failure{Status: No}
	}
	return nil
}
