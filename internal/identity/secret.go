package identity

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"roledav/authz"
)

// HashSecret hashes a password that belongs to a thing and not to a person, such as a link.
func HashSecret(password string) (string, error) {
	if !plausiblePassword(password) {
		return "", fmt.Errorf("a password has 1 to %d bytes", maxPassword)
	}
	return hashPassword(password), nil
}

// secretFor is how long a right password is remembered. A mount sends it with every request.
const secretFor = 10 * time.Minute

// CheckSecret compares a password with what [HashSecret] made for the thing with an id.
// It fails and slows guessing as [Service.Login] does.
func (s *Service) CheckSecret(ctx context.Context, id, hash, password string, from netip.Addr) error {
	if password = asUTF8(password); !plausiblePassword(password) {
		return ErrBadLogin
	}
	name := "\x01" + id // which is no account's
	key, now := s.digest(name+hash, password, 0), s.cfg.Now()
	if s.accepted.has(key, now) && s.throttle.open(name, from, now) {
		return nil
	}
	_, err := share(ctx, &s.flights, "secret "+string(key[:]), func() (struct{}, error) {
		turn, err := s.awaitTurn(name, from)
		if err != nil {
			return struct{}{}, err
		}
		if err = checkPassword(hash, password); refused(err) {
			err = ErrBadLogin
		} else if err == nil {
			s.accepted.put(key, authz.User{}, s.cfg.Now(), secretFor)
		}
		s.throttle.finish(turn, err, s.cfg.Now())
		return struct{}{}, err
	})
	return err
}
