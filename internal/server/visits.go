package server

import (
	"errors"
	"net/http"

	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/internal/visit"
	"roledav/internal/web"
)

func (s *Server) newVisits() *visit.Handler {
	return &visit.Handler{
		Files: s.files, CheckPassword: s.linkPassword, Show: web.ShowVisitor,
		Secure: func(r *http.Request) bool { return exchangeOf(r.Context()).https },
	}
}

// serveVisit serves /s/TOKEN, where the token and the link's password are the only login.
func (s *Server) serveVisit(x *exchange, r *http.Request) {
	x.via = "link"
	if r = s.visits.Admit(x, r); r != nil {
		s.serveWith(s.visits, x, r)
	}
}

func (s *Server) linkPassword(r *http.Request, v files.Visit, password string) error {
	x := exchangeOf(r.Context())
	err := x.set.identity.CheckSecret(x, v.ID, v.PasswordHash, password, x.from)
	if _, throttled := errors.AsType[*identity.Throttled](err); throttled {
		s.metrics.refusals[refusedGuessing].Inc()
	} else if errors.Is(err, identity.ErrBadLogin) {
		s.Audit(x, files.Event{Action: "visit", Detail: "through the link " + v.ID, Refused: true, Reason: "the password is wrong"})
	}
	return err
}

// asker names whose turn a costly request takes. All visitors of one link count as one user.
func asker(r *http.Request) string {
	if v := files.VisitFrom(r.Context()); v != nil {
		return "link " + v.ID
	}
	return files.UserFrom(r.Context()).ID
}
