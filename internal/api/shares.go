package api

import (
	"context"
	"net/http"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/identity"
)

func (s *service) shareRoutes() {
	answer(s, route{"share", "POST /shares", http.StatusCreated, "Share a file or folder with a person or a role"}, s.share)
	answer(s, route{"listShares", "GET /shares", http.StatusOK, "List the shares of a file or folder, those given to the user, or those that they made"}, s.shares)
	act(s, route{"unshare", "DELETE /shares/{id}", http.StatusNoContent, "End a share"},
		func(ctx context.Context, in *ByID) error { return s.Files.Unshare(ctx, in.ID) })
	answer(s, route{"findPeople", "GET /people", http.StatusOK, "Find people and roles to share with"}, s.people)
	answer(s, route{"makeLink", "POST /links", http.StatusCreated, "Make a link for visitors with no login"}, s.makeLink)
	answer(s, route{"listLinks", "GET /links", http.StatusOK, "List the links of a file or folder, or those that the user made"}, s.links)
	act(s, route{"endLink", "DELETE /links/{id}", http.StatusNoContent, "Revoke a link"},
		func(ctx context.Context, in *ByID) error { return s.Files.EndLink(ctx, in.ID) })
}

// Shared is what a share and a link have in common.
type Shared struct {
	ID         string    `json:"id"`
	Path       string    `json:"path"`
	Name       string    `json:"name"`
	Folder     bool      `json:"folder"`
	By         string    `json:"by" doc:"Its maker's user name."`
	ByFullName string    `json:"by_full_name"`
	Created    time.Time `json:"created,omitzero"`
	Expires    time.Time `json:"expires,omitzero"`
	Inherited  bool      `json:"inherited" doc:"Whether it is of a folder above the path that was asked about."`
	CanEnd     bool      `json:"can_end" doc:"Whether the user may end it."`
}

func sharedOf(s files.Share) Shared {
	return Shared{s.ID, s.Path, s.Name, s.Folder, s.By.Name, s.By.FullName, utc(s.Created), utc(s.Expires), s.Inherited, s.CanEnd}
}

func (s Shared) key() string { return newestFirst(s.Created) + s.ID }

type share struct {
	Shared
	User         string      `json:"user" doc:"Empty for a share to a role."`
	UserFullName string      `json:"user_full_name"`
	Role         string      `json:"role"`
	Level        authz.Level `json:"level" enum:"read,write"`
	Grant        bool        `json:"grant" doc:"Whether it is a grant in a home."`
}

func shareOf(s files.Share) share {
	return share{sharedOf(s), s.User.Name, s.User.FullName, s.Role, s.Level, s.Grant}
}

type shareRequest struct {
	Path    string      `json:"path" minLength:"1"`
	User    string      `json:"user,omitempty" doc:"A user name."`
	Role    string      `json:"role,omitempty" doc:"A role's name, in place of a user."`
	Level   authz.Level `json:"level" enum:"read,write"`
	Expires time.Time   `json:"expires,omitzero" doc:"Never, if left out."`
}

func (s *service) share(ctx context.Context, in *struct{ Body shareRequest }) (share, error) {
	b := in.Body
	made, err := s.Files.Share(ctx, b.Path, files.Invitation{User: b.User, Role: b.Role, Level: b.Level, Expires: b.Expires})
	return shareOf(made), err
}

// SharedAt is the part of a request that chooses shares or links by their place.
type SharedAt struct {
	Path      string `query:"path" doc:"Only those of this file or folder. If left out, those that the user made."`
	Inherited bool   `query:"inherited" doc:"With path: also those of the folders above that cover it."`
	Paging
}

type shareQuery struct {
	SharedAt
	With string `query:"with" enum:"me" doc:"Those that others gave the user or one of their roles."`
}

func (s *service) shares(ctx context.Context, in *shareQuery) (List[share], error) {
	if in.With != "" && in.Path != "" {
		return List[share]{}, badRequest("give path or with, not both")
	}
	all, err := s.Files.Shares(ctx, files.ShareQuery{Path: in.Path, Inherited: in.Inherited, WithMe: in.With != ""})
	all = slices.DeleteFunc(all, func(s files.Share) bool { return s.Link != nil })
	return cut(each(all, shareOf), in.Paging, share.key), err
}

type link struct {
	Shared
	URL         string         `json:"url" doc:"The secret address. Empty for all but its maker and the admins."`
	Mode        files.LinkMode `json:"mode" enum:"read,upload"`
	HasPassword bool           `json:"has_password"`
	Uses        int64          `json:"uses" doc:"Downloads and uploads together."`
	Downloads   int64          `json:"downloads"`
	Uploads     int64          `json:"uploads"`
	Bytes       int64          `json:"bytes" doc:"How much has been uploaded."`
	MaxFiles    int64          `json:"max_files,omitempty"`
	MaxBytes    int64          `json:"max_bytes,omitempty"`
	LastUsed    time.Time      `json:"last_used,omitzero"`
}

func linkOf(ctx context.Context, s files.Share) link {
	l := s.Link
	out := link{
		Shared: sharedOf(s), Mode: l.Mode, HasPassword: l.Password, Uses: l.Downloads + l.Uploads, Downloads: l.Downloads,
		Uploads: l.Uploads, Bytes: l.Bytes, MaxFiles: l.MaxFiles, MaxBytes: l.MaxBytes, LastUsed: utc(l.Last),
	}
	if l.Token != "" {
		out.URL = baseURL(ctx) + "/s/" + l.Token
	}
	return out
}

type linkRequest struct {
	Path     string         `json:"path" minLength:"1"`
	Mode     files.LinkMode `json:"mode,omitempty" enum:"read,upload" default:"read" doc:"An upload link leads to a folder, and shows nothing."`
	Password string         `json:"password,omitempty"`
	Expires  time.Time      `json:"expires,omitzero" doc:"If left out, as late as the server allows."`
	MaxFiles int64          `json:"max_files,omitempty" doc:"How many files an upload link takes; 1,000 if left out."`
	MaxBytes int64          `json:"max_bytes,omitempty" doc:"How many bytes it takes in all; 10 GB if left out."`
}

func (s *service) makeLink(ctx context.Context, in *struct{ Body linkRequest }) (_ link, err error) {
	b := in.Body
	asked := files.LinkRequest{Mode: b.Mode, Expires: b.Expires, MaxFiles: b.MaxFiles, MaxBytes: b.MaxBytes}
	if b.Password != "" {
		if asked.PasswordHash, err = identity.HashSecret(b.Password); err != nil {
			return link{}, badRequest("%v", err)
		}
	}
	made, err := s.Files.MakeLink(ctx, b.Path, asked)
	if err != nil {
		return link{}, err
	}
	return linkOf(ctx, made), nil
}

func (s *service) links(ctx context.Context, in *SharedAt) (List[link], error) {
	all, err := s.Files.Shares(ctx, files.ShareQuery{Path: in.Path, Inherited: in.Inherited})
	all = slices.DeleteFunc(all, func(s files.Share) bool { return s.Link == nil })
	return cut(each(all, func(s files.Share) link { return linkOf(ctx, s) }), in.Paging, link.key), err
}

type peopleQuery struct {
	Q    string `query:"q" required:"true" doc:"A part of a user name or a full name."`
	Path string `query:"path" doc:"Only those with whom this file or folder could be shared."`
}

type recipient struct {
	Name     string `json:"name" doc:"The user name."`
	FullName string `json:"full_name"`
}

type recipients struct {
	List[recipient]
	Roles []string `json:"roles" doc:"The roles whose names fit."`
}

func (s *service) people(ctx context.Context, in *peopleQuery) (recipients, error) {
	found, roles, err := s.Files.Recipients(ctx, in.Q, in.Path)
	return recipients{listOf(found, "", func(p files.Person) recipient { return recipient(p) }), orEmpty(roles)}, err
}

type sharing struct {
	People     authz.Recipients `json:"people" doc:"domain or anyone; empty if nothing can be shared with people."`
	Links      bool             `json:"links"`
	MaxLinkAge int64            `json:"max_link_age" doc:"In seconds; 0 means none."`
}

func sharingOf(c authz.Sharing) sharing { return sharing{c.People, c.Links, c.MaxLinkSeconds} }
