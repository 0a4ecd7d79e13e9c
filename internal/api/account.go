package api

import (
	"context"
	"net/http"

	"roledav/authz"
	"roledav/internal/files"
)

func (s *service) accountRoutes() {
	answer(s, route{"getMe", "GET /me", http.StatusOK, "Say who is logged in, with their roles, roots and usage"}, s.me)
	answer(s, route{"changeMe", "PATCH /me", http.StatusOK, "Set the default link of the user's home"}, s.changeMe)
}

type account struct {
	Name         string         `json:"name"`
	FullName     string         `json:"full_name"`
	Admin        bool           `json:"admin"`
	ByKey        bool           `json:"by_key" doc:"Whether the request came with a key."`
	Roles        []string       `json:"roles"`
	Roots        []string       `json:"roots" doc:"The names of the roots and homes at the top of the drive."`
	Usage        []usage        `json:"usage" doc:"One entry for each root."`
	Home         string         `json:"home" doc:"The path of the user's home; empty if they have none."`
	UploadFolder string         `json:"upload_folder" doc:"Where an upload goes when no folder is chosen; may be empty."`
	DefaultLink  authz.Audience `json:"default_link"`
	Sharing      sharing        `json:"sharing" doc:"What the server allows."`
	DavURL       string         `json:"dav_url" doc:"The address to mount."`
}

type usage struct {
	Name  string `json:"name"`
	Path  string `json:"path"`
	Used  int64  `json:"used" doc:"In bytes."`
	Quota int64  `json:"quota" doc:"In bytes; 0 means none."`
}

func (s *service) me(ctx context.Context, _ *struct{}) (account, error) {
	a, err := s.Files.Me(ctx)
	return account{
		Name: a.Name, FullName: a.FullName, Admin: a.Admin, ByKey: a.ByKey, Roles: orEmpty(a.Roles),
		Roots: each(a.Roots, func(r files.Root) string { return r.Name }),
		Usage: each(a.Roots, func(r files.Root) usage { return usage{r.Name, r.Path, r.Used, r.Quota} }),
		Home:  a.Home, UploadFolder: a.UploadFolder, DefaultLink: a.DefaultLink, DavURL: baseURL(ctx) + "/dav/",
		Sharing: sharingOf(s.Files.Rules().Config().Sharing),
	}, err
}

type accountChange struct {
	DefaultLink patch[string] `json:"default_link" required:"false" doc:"private, protected or public; empty follows the server's default."`
}

func (s *service) changeMe(ctx context.Context, in *struct{ Body accountChange }) (account, error) {
	link, err := parseAudience(in.Body.DefaultLink.value)
	if link != nil {
		err = s.Files.SetDefaultLink(ctx, *link)
	}
	if err != nil {
		return account{}, err
	}
	return s.me(ctx, nil)
}
