package server

import (
	"context"
	"errors"

	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/sso"
	"roledav/store"
)

// Audit adds an event to the audit log, with the client of the request that ctx belongs to.
func (s *Server) Audit(ctx context.Context, e files.Event) {
	l := line{
		Time: s.opts.Now().UTC(), Action: e.Action, Result: "ok", User: e.User.Name, UserID: e.User.ID,
		Path: e.Path, To: e.To, File: e.File, Detail: e.Detail, Reason: e.Reason,
	}
	x := exchangeOf(ctx)
	if x != nil {
		l.From, l.Via = x.from, x.via
	}
	if e.Refused {
		if l.Result = "refused"; x != nil {
			s.metrics.refusals[refusedRule].Inc()
		}
	}
	s.audit.add(&l)
}

func (s *Server) auditLogin(a identity.Attempt) {
	l := line{Time: s.opts.Now().UTC(), Action: "login", Result: "ok", User: a.Name, UserID: a.User.ID, From: a.From, Via: a.Method}
	switch {
	case errors.Is(a.Err, identity.ErrUnavailable), errors.Is(a.Err, sso.ErrUnavailable), errors.Is(a.Err, store.ErrUnavailable):
		l.Result, l.Reason = "failed", a.Err.Error()
	case a.Err != nil:
		l.Result, l.Reason = "refused", a.Err.Error()
		s.metrics.refusals[refusedLogin].Inc()
	}
	s.metrics.logins.WithLabelValues(l.Result).Inc()
	s.audit.add(&l)
}
