// Package admin answers an administrator's questions, and locks a person out. It
// joins the facts of the file service and of the credentials, and asks authz
// itself who may do what. It knows no protocol and no command line.
package admin

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"

	"roledav/internal/credential"
	"roledav/internal/files"
	"roledav/internal/refusal"
	"roledav/internal/report"
)

// A Service acts for the admin in the context, and refuses anybody else.
type Service struct {
	Files       *files.Service
	Credentials *credential.Service
	Audit       func(context.Context, files.Event)
}

// Kinds are the names of the reports.
var Kinds = []string{"access", "person", "shared", "usage"}

// A Query asks for a report.
type Query struct {
	Kind    string
	Path    string // for access; shared and usage take it too
	User    string // for person
	Depth   int    // for access and usage, how far below Path; negative for the report's default
	Summary bool   // for access: a row for each person and grounds, and not for each file
	Format  report.Format
	Limit   int // of rows; 0 for none
}

// A reporter writes one report.
type reporter struct {
	*Service
	Query
	ctx   context.Context
	out   io.Writer
	names *files.Names
	rows  *report.Writer

	accounts map[string]bool // by id, whether it can log in
}

// Report writes a report as its rows are found. If it is refused, nothing has been written.
func (s *Service) Report(ctx context.Context, q Query, out io.Writer) error {
	if err := s.Files.CheckAdmin(ctx, "report"); err != nil {
		return err
	}
	r := &reporter{Service: s, Query: q, ctx: ctx, out: out, names: s.Files.Names(ctx), accounts: map[string]bool{}}
	write := map[string]func() error{"access": r.access, "person": r.person, "shared": r.shared, "usage": r.usage}[q.Kind]
	switch {
	case write == nil:
		return refusal.New(refusal.ErrBadRequest, "there is no report %q; the reports are %s", q.Kind, strings.Join(Kinds, ", "))
	case q.Kind == "access" && q.Path == "":
		return refusal.New(refusal.ErrBadRequest, "the access report needs a path")
	case q.Kind == "person" && q.User == "":
		return refusal.New(refusal.ErrBadRequest, "the person report needs a user")
	}
	r.Path = cmp.Or(q.Path, "/")
	if err := write(); err != nil && !errors.Is(err, report.ErrLimit) {
		return err
	}
	s.Audit(ctx, files.Event{User: files.UserFrom(ctx), Action: "report", Path: strings.Trim(q.Path, "/"), Detail: strings.TrimSpace(q.Kind + " " + q.User)})
	return r.rows.Close()
}

func (r *reporter) begin(columns ...string) {
	r.rows = report.NewWriter(r.out, r.Format, r.Limit, columns...)
}

func (r *reporter) nameOf(id string) string { return r.names.Person(id).Name }

func (r *reporter) present(id string) (bool, error) {
	present, known := r.accounts[id]
	if known {
		return present, nil
	}
	present, err := r.Files.HasAccount(r.ctx, id)
	r.accounts[id] = present
	return present, err
}

// top returns the query's path as counted from the top of the tree.
func (r *reporter) top() (path string, err error) {
	err = r.Files.Inventory(r.ctx, r.Path, 0, func(f *files.Fact) error {
		path = f.Path
		return nil
	})
	return path, err
}
