package api

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"roledav/authz"
	"roledav/internal/files"
)

func (s *service) grantRoutes() {
	answer(s, route{"grant", "PUT /grants", http.StatusOK, "Give a colleague a level on a folder of a home"}, s.grant)
	answer(s, route{"listGrants", "GET /grants", http.StatusOK, "List the grants at and below a folder of a home"}, s.grants)
	act(s, route{"removeGrant", "DELETE /grants", http.StatusNoContent, "Remove a grant, so that the one above it applies"}, s.removeGrant)
}

// A GrantRequest gives a colleague a level on a folder.
type GrantRequest struct {
	Path  string      `json:"path" minLength:"1" doc:"A home, or a folder in one."`
	User  string      `json:"user" minLength:"1" doc:"The colleague's user name."`
	Level authz.Level `json:"level" enum:"read,write,none" doc:"The nearest folder's grant wins."`
}

type grant struct {
	GrantRequest
	UserFullName string `json:"user_full_name"`
}

func (s *service) grant(ctx context.Context, in *struct{ Body GrantRequest }) (GrantRequest, error) {
	g := in.Body
	err := s.Files.Grant(ctx, g.Path, g.User, g.Level)
	g.Path = "/" + strings.Trim(g.Path, "/")
	return g, err
}

type grantQuery struct {
	Path string `query:"path" doc:"The user's own home, if left out."`
	Paging
}

func (s *service) grants(ctx context.Context, in *grantQuery) (List[grant], error) {
	var all []files.Grant
	var me files.Account
	var err error
	if in.Path == "" {
		me, err = s.Files.Me(ctx)
	}
	if folder := cmp.Or(in.Path, me.Home); folder != "" {
		all, err = s.Files.Grants(ctx, folder)
	}
	grants := each(all, func(g files.Grant) grant { return grant{GrantRequest{g.Path, g.User.Name, g.Level}, g.User.FullName} })
	return cut(grants, in.Paging, func(g grant) string { return g.Path + "\x00" + g.User }), err
}

type grantTarget struct {
	Target
	User string `query:"user" required:"true"`
}

func (s *service) removeGrant(ctx context.Context, in *grantTarget) error {
	return s.Files.Grant(ctx, in.Path, in.User, "")
}
