package api

import (
	"context"
	"net/http"

	"roledav/internal/files"
)

func (s *service) adminRoutes() {
	answer(s, route{"listUnregistered", "GET /unregistered", http.StatusOK, "List files that have no owner (admins)"}, s.unregistered)
	answer(s, route{"adopt", "POST /adopt", http.StatusOK, "Register the files at and below a path (admins)"}, s.adopt)
	answer(s, route{"listLocks", "GET /locks", http.StatusOK, "List all locks (admins)"}, s.locks)
	answer(s, route{"breakLocks", "DELETE /locks", http.StatusOK, "Break the locks on a path (admins, a file's owner, a lock's holder)"}, s.breakLocks)
	answer(s, route{"revoke", "POST /revoke", http.StatusOK, "End a person's sessions, keys, edit addresses, links and locks (admins)"}, s.revoke)
	answer(s, route{"transfer", "POST /transfer", http.StatusOK, "Hand one person's files to another (admins)"}, s.transfer)
	answer(s, route{"rewind", "POST /rewind", http.StatusOK, "Put files back as they were at a time (admins)"}, s.rewind)
}

func (s *service) unregistered(ctx context.Context, in *placeQuery) (List[File], error) {
	page, next, err := s.Files.Unregistered(ctx, in.Path, in.page)
	return filesOf(ctx, page, next), err
}

type adoptRequest struct {
	Path  string    `json:"path" minLength:"1"`
	Owner string    `json:"owner,omitempty" doc:"A user name. If left out, files rejoin the records that they had before they went missing."`
	Flags *[]string `json:"flags,omitempty" doc:"Any of view, attach and full; the default flags, if left out."`
}

type adopted struct {
	Seen         int `json:"seen"`
	Adopted      int `json:"adopted"`
	Unregistered int `json:"unregistered" doc:"How many still have no owner."`
}

func (s *service) adopt(ctx context.Context, in *struct{ Body adoptRequest }) (adopted, error) {
	flags, err := parseFlags(in.Body.Flags)
	if err != nil {
		return adopted{}, err
	}
	n, err := s.Files.Adopt(ctx, in.Body.Path, files.Adoption{Owner: in.Body.Owner, Flags: flags})
	return adopted{n.Seen, n.Adopted, n.Unregistered}, err
}
