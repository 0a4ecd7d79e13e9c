package identity

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/sync/errgroup"

	"roledav/authz"
)

// Everybody returns all who may log in, by name and with their groups. It asks the
// directory about each, so it is for reports. An error matches ErrUnavailable.
func (s *Service) Everybody(ctx context.Context) ([]authz.User, error) {
	ids := map[string]bool{}
	for _, a := range s.local.byKey {
		ids[a.user.ID] = true
	}
	if s.dir != nil {
		err := s.dir.do(func(c *session) error {
			return c.eachPerson(ctx, "", func(e *ldap.Entry) {
				if p, err := c.personOf(e, s.cfg.Now()); err == nil {
					ids[p.ID] = true
				}
			})
		})
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
	}
	users := make([]authz.User, 0, len(ids))
	for id := range ids {
		users = append(users, authz.User{ID: id})
	}
	lookups, ctx := errgroup.WithContext(ctx)
	lookups.SetLimit(4)
	for i := range users {
		lookups.Go(func() (err error) {
			if err = ctx.Err(); err != nil {
				return err
			}
			if users[i], err = s.ByID(ctx, users[i].ID); errors.Is(err, fs.ErrNotExist) {
				users[i], err = authz.User{}, nil
			}
			return err
		})
	}
	if err := lookups.Wait(); err != nil {
		return nil, err
	}
	slices.SortFunc(users, func(a, b authz.User) int { return cmp.Compare(lower(a.Name), lower(b.Name)) })
	return slices.DeleteFunc(users, func(u authz.User) bool { return u.ID == "" }), nil
}

// longestPrefix ends the splitting at a directory that refuses even the narrowest search.
const longestPrefix = 32

var errPeopleHidden = errors.New("the directory's size limit for the service account hides some people; raise it")

// eachPerson visits, once or more, those whose login name begins with prefix. OpenLDAP
// ends a search at 500 entries unless told otherwise, so such a one is split by the next letter.
func (c *session) eachPerson(ctx context.Context, prefix string, visit func(*ldap.Entry)) error {
	begins := func(prefix string) string { return "(" + c.loginAttributes()[0] + "=" + prefix + "*)" }
	complete, err := c.eachMatch(ctx, begins(prefix), visit)
	if complete || err != nil {
		return err
	} else if len(prefix) == longestPrefix {
		return errPeopleHidden
	}
	var split []string
	for _, letter := range "abcdefghijklmnopqrstuvwxyz0123456789._-" {
		split = append(split, begins(prefix+string(letter)))
		if err := c.eachPerson(ctx, prefix+string(letter), visit); err != nil {
			return err
		}
	}
	if complete, err = c.eachMatch(ctx, allOf(begins(prefix), "(!"+anyOf(split...)+")"), visit); err == nil && !complete {
		err = errPeopleHidden
	}
	return err
}

// eachMatch gives each page of a search its own time limit.
func (c *session) eachMatch(ctx context.Context, condition string, visit func(*ldap.Entry)) (complete bool, err error) {
	filter, attributes := c.peopleFilter(condition), c.personAttributes()
	paging := ldap.NewControlPaging(pageSize)
	request := &ldap.SearchRequest{
		BaseDN: c.dir.cfg.UserBaseDN, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes, Controls: []ldap.Control{paging},
	}
	for more := true; more && err == nil && ctx.Err() == nil; {
		err = c.on(c.service, "search", func() error {
			result, err := c.service.Search(request)
			if more, complete = false, err == nil; ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded) {
				return nil
			} else if err != nil {
				return fmt.Errorf("searching %s: %w", request.BaseDN, err)
			}
			for _, e := range result.Entries {
				visit(e)
			}
			if next, ok := ldap.FindControl(result.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging); ok {
				paging.Cookie, more = next.Cookie, len(next.Cookie) > 0
			}
			return nil
		})
	}
	return complete || ctx.Err() != nil, err
}
