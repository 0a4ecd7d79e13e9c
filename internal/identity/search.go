package identity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"roledav/authz"
)

const (
	maxCandidates  = 200 // entries that one search takes from the directory
	maxSearchWords = 5
)

// Search returns up to limit people, with their groups, whose login name or full
// name contains each word of text. It finds only those who may log in, and whom
// accept takes, unless that is nil. A login name that equals the text comes
// first, then names that start with it. An error matches ErrUnavailable.
func (s *Service) Search(ctx context.Context, text string, limit int, accept func(authz.User) bool) ([]authz.User, error) {
	text = loginKey(text)
	words := strings.Fields(text)
	if !plausibleName(text) || len(words) > maxSearchWords {
		return nil, nil
	}
	candidates, err := s.candidates(ctx, text, words)
	if err != nil {
		return nil, err
	}
	for _, a := range s.local.byKey {
		names := loginKey(a.user.Name + " " + a.user.FullName)
		if !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(names, word) }) {
			candidates = append(candidates, a.user)
		}
	}
	slices.SortFunc(candidates, func(a, b authz.User) int {
		return cmp.Or(cmp.Compare(rank(a, text), rank(b, text)), cmp.Compare(lower(a.Name), lower(b.Name)), cmp.Compare(a.ID, b.ID))
	})
	var found []authz.User
	for _, candidate := range slices.CompactFunc(candidates, func(a, b authz.User) bool { return a.ID == b.ID }) {
		if len(found) >= limit {
			break
		}
		switch user, err := s.ByID(ctx, candidate.ID); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return nil, err
		case accept == nil || accept(user):
			found = append(found, user)
		}
	}
	return found, nil
}

// rank is lower for a better match.
func rank(user authz.User, text string) int {
	name := loginKey(user.Name)
	switch {
	case name == text:
		return 0
	case strings.HasPrefix(name, text), strings.Contains(" "+loginKey(user.FullName), " "+text):
		return 1
	}
	return 2
}

// candidates returns people of the directory who fit the words, without their groups.
func (s *Service) candidates(ctx context.Context, text string, words []string) ([]authz.User, error) {
	if s.dir == nil {
		return nil, nil
	}
	if s.dir.hanging() {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, errTimeout)
	}
	users, err := share(ctx, &s.flights, "search "+text, func() (users []authz.User, err error) {
		err = s.dir.do(func(c *session) error {
			entries, err := c.containing(text, words)
			users = nil
			for _, e := range entries {
				if p, err := c.personOf(e, s.cfg.Now()); err == nil {
					users = append(users, p.User)
				}
			}
			return err
		})
		return users, err
	})
	return slices.Clone(users), err
}

// containing returns entries that have each word in one of their names. Where
// too many do, the one whose login name is the text is still among them.
func (c *session) containing(text string, words []string) ([]*ldap.Entry, error) {
	login := c.loginAttributes()[0]
	conditions := []string{"(" + login + "=*)"}
	for _, word := range words {
		part := "=*" + ldap.EscapeFilter(word) + "*)"
		conditions = append(conditions, anyOf("("+login+part, "(cn"+part, "(displayName"+part))
	}
	entries, complete, err := c.searchSome(c.dir.cfg.UserBaseDN, c.peopleFilter(allOf(conditions...)), maxCandidates, c.personAttributes()...)
	if err != nil || complete {
		return entries, err
	}
	exact, err := c.people(equal(login, text))
	return append(entries, exact...), err
}
