package identity

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"time"
)

// Peers are the servers of a cluster, this one included.
type Peers interface {
	Count() int
	// FirstUse reports whether no server has been shown a token, and has it remembered for a time.
	FirstUse(token []byte, remember time.Duration) (bool, error)
}

// guessWeight is what one guess counts for here. Each server allows its share, so together
// they keep the pace of one, and strangers cannot make them write to the database.
func (s *Service) guessWeight() int {
	if s.cfg.Peers == nil {
		return 1
	}
	return max(s.cfg.Peers.Count(), 1)
}

// passwordVersion changes with a local account's password, whichever server has set it.
func (s *Service) passwordVersion(key string) (uint64, error) {
	a := s.local.byKey[key]
	if a == nil || s.cfg.Peers == nil {
		return s.local.version(key), nil
	}
	hash, err := s.local.passwords.Hash(a.user.Name)
	if err != nil {
		return 0, fmt.Errorf("reading the password of %s: %w", a.user.Name, err)
	}
	sum := sha256.Sum256([]byte(hash))
	return binary.BigEndian.Uint64(sum[:]), nil
}

// useToken refuses a Kerberos token that another server has accepted.
func (s *Service) useToken(token digest) error {
	if s.cfg.Peers == nil {
		return nil
	}
	first, err := s.cfg.Peers.FirstUse(token[:], 2*maxSkew)
	if err == nil && !first {
		return usedBefore
	}
	return err
}
