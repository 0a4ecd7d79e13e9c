package identity

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"roledav/authz"
)

// A digest stands for a name and a password. It is keyed with a secret that
// never leaves memory.
type digest [sha256.Size]byte

func (s *Service) digest(name, password string, version uint64) digest {
	b := append(make([]byte, 0, 192), s.secret[:]...)
	b = binary.AppendUvarint(b, version)
	b = binary.AppendUvarint(b, uint64(len(name)))
	return sha256.Sum256(append(append(b, name...), password...))
}

// Login returns the person whom name and password prove. It fails with
// ErrBadLogin, ErrUnavailable, a *Throttled or an error of the [Passwords], and
// may wait a few seconds while somebody is guessing.
func (s *Service) Login(ctx context.Context, name, password string, from netip.Addr) (authz.User, error) {
	name, password = s.local.keyOf(name), asUTF8(password)
	if !plausibleName(name) || !plausiblePassword(password) {
		return authz.User{}, ErrBadLogin
	}
	version, err := s.passwordVersion(name)
	if err != nil {
		return authz.User{}, err
	}
	key, now := s.digest(name, password, version), s.cfg.Now()
	// The cache must wait its turn too, or it would confirm guesses at full speed.
	if user, ok := s.accepted.get(key, now); ok && s.throttle.open(name, from, now) {
		return user, nil
	}
	if s.rejected.has(key, now) {
		return authz.User{}, ErrBadLogin
	}
	return share(ctx, &s.flights, "login "+string(key[:]), func() (authz.User, error) {
		turn, err := s.awaitTurn(name, from)
		if err != nil {
			return authz.User{}, err
		}
		user, err := s.verify(key, name, password, from)
		outcome, now := err, s.cfg.Now()
		if err != nil && s.online.has(bareName(name), now) {
			outcome = ErrBadLogin // even in an outage, missing the cache rules a password out
		}
		s.throttle.finish(turn, outcome, now)
		return user, err
	})
}

// awaitTurn waits until a password may be checked. The caller finishes the turn.
func (s *Service) awaitTurn(name string, from netip.Addr) (turn, error) {
	s.throttle.weight.Store(int64(s.guessWeight()))
	turn, err := s.throttle.take(name, from, s.cfg.Now())
	time.Sleep(turn.wait)
	return turn, err
}

// verify checks a password and remembers the outcome, counting from before the
// question so that a slow answer is not trusted for longer.
func (s *Service) verify(key digest, name, password string, from netip.Addr) (authz.User, error) {
	asked := s.cfg.Now()
	if user, ok := s.accepted.get(key, asked); ok {
		return user, nil
	}
	if s.rejected.has(key, asked) {
		return authz.User{}, ErrBadLogin
	}
	method, check := "ldap", s.directoryLogin
	if s.dir == nil || s.local.has(name) {
		method, check = "local", s.local.login
	}
	user, err := check(name, password)
	if err == nil {
		s.accepted.put(key, user, asked, s.cfg.Cache)
		s.online.put(bareName(name), struct{}{}, asked, s.cfg.Cache)
	} else if refused(err) {
		s.rejected.put(key, struct{}{}, asked, s.cfg.Cache)
	}
	return s.conclude(method, from, user, err)
}

// conclude reports an attempt in full, and returns what the client may know.
func (s *Service) conclude(method string, from netip.Addr, user authz.User, err error) (authz.User, error) {
	attempt := Attempt{Name: user.Name, Method: method, From: from, Err: err}
	switch {
	case err == nil:
		attempt.User = user
	case refused(err):
		attempt.Err, err = badLogin{err}, ErrBadLogin
	}
	if s.cfg.OnLogin != nil {
		s.cfg.OnLogin(attempt)
	}
	return attempt.User, err
}

// A badLogin is ErrBadLogin with its reason.
type badLogin struct{ error }

func (badLogin) Is(target error) bool { return target == ErrBadLogin }

func (s *Service) directoryLogin(name, password string) (authz.User, error) {
	if s.cfg.RequireSSO { // the directory is not asked, so nobody can test its passwords here
		return authz.User{}, ssoRequired
	}
	asked := s.cfg.Now()
	var p person
	err := s.dir.do(func(c *session) (err error) {
		if p, err = s.find(c, query{byName, name}); err != nil {
			return err
		}
		if err = s.bindOnce(c, p, password); err != nil {
			return err
		}
		p.Groups, _, err = c.groupsOf(p)
		return err
	})
	if err == nil {
		// What follows a login, such as a browser's next page, must not meet an older answer.
		s.lookups.put(query{byID, p.ID}, answer{person: p}, asked, s.cfg.Cache)
	}
	return p.User, err
}

// staleFor outlasts the window in which directories usually count wrong passwords.
const staleFor = time.Hour

// bindOnce tries a password, unless it was wrong before and the directory shows
// that the right one has not changed since. A drive with an old saved password
// retries all day, and one bind in each cache time would still lock the account.
func (s *Service) bindOnce(c *session, p person, password string) error {
	key := s.digest(p.ID+" "+p.passwordSet, password, 0)
	if s.stale.has(key, s.cfg.Now()) {
		return wrongPassword
	}
	err := c.bindAs(p.dn, password)
	if errors.Is(err, wrongPassword) && p.passwordSet != "" {
		s.stale.put(key, struct{}{}, s.cfg.Now(), staleFor)
	}
	return err
}
