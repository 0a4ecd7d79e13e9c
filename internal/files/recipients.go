package files

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"roledav/authz"
	"roledav/internal/refusal"
)

// A searchingDirectory finds people by a part of their names.
type searchingDirectory interface {
	Search(ctx context.Context, text string, limit int, accept func(authz.User) bool) ([]authz.User, error)
}

const (
	maxRecipients  = 20
	maxPeopleQuery = 256
)

// Recipients finds, by a part of their names, people and roles with whom the user could
// share. With a name, it is those with whom they could share that file or folder.
func (fs *Service) Recipients(ctx context.Context, text, name string) (found []Person, roles []string, err error) {
	var accept func(authz.User) bool
	err = fs.view(ctx, "people", name, func(o *op) (err error) {
		if text = strings.TrimSpace(text); text == "" || len(text) > maxPeopleQuery {
			return refusal.New(refusal.ErrBadRequest, "give a part of a name to look for, of at most %d bytes", maxPeopleQuery)
		}
		places, err := o.placesToShare(name)
		rules, me := o.rules, o.user.ID
		accept = func(user authz.User) bool {
			other := rules.Subject(user, nil)
			return user.ID != me && slices.ContainsFunc(places, func(it authz.Item) bool {
				return it.Folder && rules.HomeOf(it.Path) != "" || other.Receives(it.Path).Allowed()
			})
		}
		roles = slices.DeleteFunc(slices.Sorted(maps.Keys(rules.Config().Roles)), func(role string) bool {
			return !strings.Contains(strings.ToLower(role), strings.ToLower(text)) ||
				!slices.ContainsFunc(places, func(it authz.Item) bool { return rules.RoleReceives(role, it.Path).Allowed() })
		})
		return err
	})
	directory, searches := fs.people.(searchingDirectory)
	if err != nil || !searches {
		return nil, nil, err
	}
	users, err := directory.Search(ctx, text, maxRecipients, accept)
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", refusal.ErrUnavailable, err)
	}
	for _, user := range users {
		found = append(found, Person{user.Name, user.FullName})
	}
	return found, roles[:min(len(roles), maxRecipients)], nil
}

// placesToShare returns what has a name, or with none the roots in which the user may share something.
func (o *op) placesToShare(name string) (places []authz.Item, err error) {
	if name == "" {
		roots, d := o.who.InvitesIn()
		for _, root := range roots {
			places = append(places, authz.Item{Path: root, Folder: true})
		}
		return places, o.allow(d)
	}
	e, err := o.visible(name)
	if err != nil {
		return nil, err
	}
	it := o.item(e)
	return []authz.Item{it}, o.allow(o.who.Offers(authz.ShareInvite, &it))
}
