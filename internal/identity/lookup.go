package identity

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"roledav/authz"
)

// A query names one person.
type query struct {
	by    queryKind
	value string
}

type queryKind string

const (
	byID        queryKind = "id"
	byName      queryKind = "name"
	byClaim     queryKind = "claim" // a name from a provider of single sign-on, which is taken as it is
	byUIDNumber queryKind = "uidNumber"
	byPrincipal queryKind = "principal" // name@realm, from a Kerberos ticket
)

// An answer is a person, a refusal, or for a disabled account both.
type answer struct {
	person  person
	refusal error
}

// ByID returns the person with a stable id. For an unknown, disabled or expired
// account the error matches fs.ErrNotExist; the last two still come with their
// ID, Name and FullName. Any other error matches ErrUnavailable.
func (s *Service) ByID(ctx context.Context, id string) (authz.User, error) {
	if name, ok := strings.CutPrefix(id, localPrefix); ok {
		return s.local.user(name)
	}
	p, err := s.lookup(ctx, query{byID, id})
	return p.User, err
}

// ByName is ByID for a login name, in any form that Login takes.
func (s *Service) ByName(ctx context.Context, name string) (authz.User, error) {
	name = s.local.keyOf(name)
	if s.local.has(name) {
		return s.local.user(name)
	}
	p, err := s.lookup(ctx, query{byName, name})
	return p.User, err
}

// ByUIDNumber is ByID for a Unix uid, which the directory keeps in uidNumber.
// A number that two people have is nobody's.
func (s *Service) ByUIDNumber(ctx context.Context, uid uint32) (authz.User, error) {
	p, err := s.lookup(ctx, query{byUIDNumber, strconv.FormatUint(uint64(uid), 10)})
	return p.User, err
}

func (s *Service) lookup(ctx context.Context, q query) (person, error) {
	if s.dir == nil || !plausibleName(q.value) {
		return person{}, noAccount
	}
	if a, ok := s.lookups.get(q, s.cfg.Now()); ok {
		return a.person, a.refusal
	}
	// A listing asks for many owners, and must not wait out a timeout for each.
	if s.dir.hanging() {
		return person{}, fmt.Errorf("%w: %w", ErrUnavailable, errTimeout)
	}
	return share(ctx, &s.flights, string(q.by)+" "+q.value, func() (person, error) {
		if a, ok := s.lookups.get(q, s.cfg.Now()); ok {
			return a.person, a.refusal
		}
		return s.ask(q)
	})
}

// lookupAnew is lookup past the cache.
func (s *Service) lookupAnew(ctx context.Context, q query) (person, error) {
	if s.dir == nil || !plausibleName(q.value) {
		return person{}, noAccount
	}
	return share(ctx, &s.flights, "anew "+string(q.by)+" "+q.value, func() (person, error) {
		asked := s.cfg.Now()
		p, err := s.ask(q)
		if err == nil {
			s.lookups.put(query{byID, p.ID}, answer{person: p}, asked, s.cfg.Cache)
		}
		return p, err
	})
}

// ask puts a query to the directory, and remembers the answer.
func (s *Service) ask(q query) (p person, err error) {
	asked := s.cfg.Now()
	err = s.dir.do(func(c *session) (err error) {
		if p, err = s.find(c, q); err == nil {
			p.Groups, _, err = c.groupsOf(p)
		}
		return err
	})
	if err != nil && !refused(err) {
		return person{}, err
	}
	s.lookups.put(q, answer{p, err}, asked, s.cfg.Cache)
	return p, err
}

const shadowed refusal = "a local account has the same name"

// find returns a person of the directory, without their groups, and a refusal
// if they may not log in.
func (s *Service) find(c *session, q query) (person, error) {
	p, err := c.person(q, s.cfg.Now())
	if err == nil && s.local.has(loginKey(p.Name)) {
		err = shadowed
	}
	return p, err
}

// Ping reports whether some server of the directory answers. Without a
// directory it returns nil.
func (s *Service) Ping(ctx context.Context) error {
	if s.dir == nil {
		return nil
	}
	_, err := share(ctx, &s.flights, "ping", func() (struct{}, error) {
		return struct{}{}, s.dir.do(func(c *session) error { return c.exists(s.dir.cfg.UserBaseDN) })
	})
	return err
}

// Cached is [Service.ByID] as far as that needs no directory. The user is zero if the account is gone.
func (s *Service) Cached(id string) (user authz.User, ok bool) {
	var err error
	if name, local := strings.CutPrefix(id, localPrefix); local {
		user, err = s.local.user(name)
	} else if a, known := s.lookups.get(query{byID, id}, s.cfg.Now()); known {
		user, err = a.person.User, a.refusal
	} else {
		return authz.User{}, false
	}
	if err != nil {
		return authz.User{}, refused(err)
	}
	return user, true
}
