package server

import (
	"context"

	"roledav/authz"
	"roledav/internal/config"
	"roledav/internal/files"
	"roledav/internal/identity"
	"roledav/store"
)

func (s *Server) newIdentity(cfg *config.Config) (*identity.Service, error) {
	c := cfg.Identity
	c.Passwords, c.Log, c.Now = passwords{s.store}, s.log, s.store.Now
	if cfg.Cluster != nil {
		c.Peers = peers{s.store}
	}
	c.Observe, c.OnLogin = s.metrics.askedDirectory, s.onLogin
	return identity.New(c)
}

func (s *Server) onLogin(a identity.Attempt) {
	if s.auditLogin(a); a.Err == nil {
		s.files.NoteLogin(a.User)
	}
}

// people is the directory for the parts that outlive a reload.
type people struct{ s *Server }

func (p people) ByID(ctx context.Context, id string) (authz.User, error) {
	return p.s.Identity().ByID(ctx, id)
}

func (p people) ByName(ctx context.Context, name string) (authz.User, error) {
	return p.s.Identity().ByName(ctx, name)
}

func (p people) Everybody(ctx context.Context) ([]authz.User, error) {
	return p.s.Identity().Everybody(ctx)
}

func (p people) NeedsSSO(user authz.User) bool { return p.s.Identity().NeedsSSO(user) }

// passwords keeps the hashes of local accounts among the records.
type passwords struct{ store *store.Store }

var hashes = store.NewTable[string]("passwords")

func (p passwords) Hash(name string) (hash string, err error) {
	err = p.store.View(func(tx *store.Tx) (err error) {
		hash, _, err = hashes.Get(tx, name)
		return err
	})
	return hash, err
}

func (p passwords) SetHash(name, hash string) error {
	return p.store.Update(func(tx *store.Tx) error { return hashes.Put(tx, name, hash) })
}

// WithPassword returns the names of the local accounts that have a password.
func (s *Server) WithPassword() (names []string, err error) {
	err = s.store.View(func(tx *store.Tx) error {
		names = hashes.Keys(tx, "")
		return nil
	})
	return names, err
}

// SetPassword gives a local account a new password, and ends its sessions.
// For any other name the error matches [io/fs.ErrNotExist].
func (s *Server) SetPassword(ctx context.Context, name, password string) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	if err := s.Identity().SetPassword(name, password); err != nil {
		return err
	}
	user, err := s.Identity().ByName(ctx, name)
	if err != nil {
		return err
	}
	s.Audit(ctx, files.Event{User: files.UserFrom(ctx), Action: "passwd", Detail: user.Name})
	return s.credentials.EndSessionsOf(user.ID)
}

func (p people) Cached(id string) (authz.User, bool) { return p.s.Identity().Cached(id) }

func (p people) Search(ctx context.Context, text string, limit int, accept func(authz.User) bool) ([]authz.User, error) {
	return p.s.Identity().Search(ctx, text, limit, accept)
}
