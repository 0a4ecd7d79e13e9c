package credential

import (
	"errors"
	"maps"
	"slices"
	"time"

	"roledav/store"
)

// batch is how many changes of a sweep share a commit.
const batch = 64

// Sweep stores when each secret was last used, and forgets the sessions and edit
// addresses that have expired. Call it about once a minute.
func (s *Service) Sweep() error {
	return errors.Join(s.SaveUses(), s.forgetExpired(sessions), s.forgetExpired(edits), s.forgetExpired(ssoLogins))
}

// SaveUses stores when each secret was last used on this server. Call it before closing the store.
func (s *Service) SaveUses() error {
	s.mu.Lock()
	used := maps.Clone(s.used)
	s.mu.Unlock()
	for some := range slices.Chunk(slices.Collect(maps.Keys(used)), batch) {
		err := s.opts.Store.Update(func(tx *store.Tx) error {
			for _, u := range some {
				r, found, err := u.kind.rows.Get(tx, u.hash)
				if err == nil && found { // one that was revoked meanwhile must not come back
					err = u.kind.rows.Put(tx, u.hash, r.usedAt(used[u]))
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.used, func(u use, at time.Time) bool { return at.Equal(used[u]) })
	return nil
}

func (s *Service) forgetExpired(k *kind) error {
	var rows []store.Row[row]
	err := s.opts.Store.View(func(tx *store.Tx) (err error) {
		rows, err = k.rows.Scan(tx, "")
		return err
	})
	if err != nil {
		return err
	}
	expired := map[string][]string{}
	for _, r := range rows {
		if !s.live(k, r) {
			expired[r.Value.User] = append(expired[r.Value.User], r.Key)
		}
	}
	for users := range slices.Chunk(slices.Collect(maps.Keys(expired)), batch) {
		err := s.opts.Store.Update(func(tx *store.Tx) error {
			for _, user := range users {
				if err := k.remove(tx, user, expired[user]...); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
