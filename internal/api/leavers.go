package api

import (
	"context"

	"roledav/internal/files"
)

type revokeRequest struct {
	User string `json:"user" minLength:"1" doc:"A present or former user name, or a stable id."`
}

type revoked struct {
	Sessions      int  `json:"sessions"`
	Keys          int  `json:"keys"`
	EditAddresses int  `json:"edit_addresses"`
	Links         int  `json:"links"`
	Locks         int  `json:"locks"`
	CanLogIn      bool `json:"can_log_in" doc:"Whether their password still works, or may."`
	DirectoryDown bool `json:"directory_down" doc:"The directory could not be asked, so the person is the one whom the records know by that name."`
}

func (s *service) revoke(ctx context.Context, in *struct{ Body revokeRequest }) (revoked, error) {
	n, err := s.Admin.Revoke(ctx, in.Body.User)
	return revoked{n.Sessions, n.Keys, n.EditAddresses, n.Links, n.Locks, n.Present, n.Unasked}, err
}

type transferRequest struct {
	From      string `json:"from" minLength:"1" doc:"A present or former user name, or a stable id."`
	To        string `json:"to" minLength:"1" doc:"A user name."`
	Path      string `json:"path,omitempty" doc:"Only the files at and below it."`
	KeepLinks bool   `json:"keep_links,omitempty" doc:"Let the links that ended with the old owner's account work again."`
	DryRun    bool   `json:"dry_run,omitempty"`
}

type transferred struct {
	Files       int `json:"files"`
	OpenLinks   int `json:"open_links" doc:"How many of the files have a public or protected link afterwards."`
	EndedLinks  int `json:"ended_links" doc:"How many links ended with the old owner's account, and stay so."`
	Unreachable int `json:"unreachable" doc:"How many of the files the new owner cannot reach."`
}

func (s *service) transfer(ctx context.Context, in *struct{ Body transferRequest }) (transferred, error) {
	b := in.Body
	n, err := s.Files.Transfer(ctx, b.From, b.To, files.Transfer{Path: b.Path, KeepLinks: b.KeepLinks, DryRun: b.DryRun})
	return transferred(n), err
}
