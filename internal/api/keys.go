package api

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"roledav/authz"
	"roledav/internal/credential"
	"roledav/internal/files"
)

func (s *service) keyRoutes() {
	answer(s, route{"makeKey", "POST /keys", http.StatusCreated, "Make a password for a device or a script"}, s.makeKey)
	answer(s, route{"listKeys", "GET /keys", http.StatusOK, "List the user's keys, or for an admin anybody's"}, s.keys)
	act(s, route{"revokeKey", "DELETE /keys/{id}", http.StatusNoContent, "Revoke a key"},
		func(ctx context.Context, in *ByID) error { return s.Credentials.RevokeKey(ctx, in.ID) })
	answer(s, route{"makeEditAddress", "POST /edit-addresses", http.StatusCreated, "Make an address that opens one document with no login"}, s.makeEditAddress)
}

type scope struct {
	Path  string      `json:"path"`
	Level authz.Level `json:"level" enum:"read,write,none" doc:"Of nested scopes, the nearest decides."`
}

// A Key describes a key without its secret.
type Key struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	Scopes   []scope   `json:"scopes"`
	Created  time.Time `json:"created"`
	Expires  time.Time `json:"expires,omitzero"`
	LastUsed time.Time `json:"last_used,omitzero"`
}

func keyOf(k credential.Key) Key {
	scopes := each(k.Scopes, func(s authz.Scope) scope { return scope(s) })
	return Key{k.ID, k.Name, scopes, k.Created, k.Expires, k.LastUsed}
}

type keyRequest struct {
	Name    string    `json:"name" doc:"What the key is for."`
	Scopes  []scope   `json:"scopes,omitempty" doc:"With none, the key has its maker's file rights."`
	Expires time.Time `json:"expires,omitzero" doc:"Never, if left out."`
}

type newKey struct {
	Key
	Secret string `json:"secret" doc:"Shown only this once."`
}

func (s *service) makeKey(ctx context.Context, in *struct{ Body keyRequest }) (newKey, error) {
	scopes := each(in.Body.Scopes, func(s scope) authz.Scope { return authz.Scope(s) })
	key, secret, err := s.Credentials.MakeKey(ctx, in.Body.Name, scopes, in.Body.Expires)
	return newKey{keyOf(key), secret}, err
}

type keysQuery struct {
	User string `query:"user" doc:"Whose keys, for admins: a present or former user name, or a stable id."`
	Paging
}

func (s *service) keysOf(ctx context.Context, user string) ([]credential.Key, error) {
	if user == "" || user == files.UserFrom(ctx).Name {
		return s.Credentials.Keys(ctx)
	}
	holder, err := s.Files.Profile(ctx, "keys", user)
	if err != nil {
		return nil, err
	}
	return s.Credentials.KeysOf(ctx, holder.User)
}

func (s *service) keys(ctx context.Context, in *keysQuery) (List[Key], error) {
	all, err := s.keysOf(ctx, in.User)
	return cut(each(all, keyOf), in.Paging, func(k Key) string { return newestFirst(k.Created) + k.ID }), err
}

type editRequest struct {
	Path string `json:"path" minLength:"1"`
}

type editAddress struct {
	URL     string    `json:"url" doc:"Whoever holds it can read, lock and save the document as its maker."`
	Expires time.Time `json:"expires" doc:"When it ends, unless it is used before then."`
}

func (s *service) makeEditAddress(ctx context.Context, in *struct{ Body editRequest }) (editAddress, error) {
	a, err := s.Credentials.MakeEditAddress(ctx, in.Body.Path)
	return editAddress{baseURL(ctx) + "/e/" + a.Token + "/" + url.PathEscape(a.Name), a.Expires}, err
}
