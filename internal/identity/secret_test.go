package identity

import (
	"errors"
	"net/netip"
	"testing"
	"time"
)

type threeServers struct{}

func (threeServers) Count() int                                   { return 3 }
func (threeServers) FirstUse([]byte, time.Duration) (bool, error) { return true, nil }

func TestAClusterDividesTheGuessesAtALinksPassword(t *testing.T) {
	now, from := time.Now(), netip.MustParseAddr("192.0.2.7")
	s, err := New(Config{Peers: threeServers{}, Now: func() time.Time { return now }})
	if err != nil {
		t.Fatal(err)
	}
	hash := hashPassword("sesame")
	for range sourcePace.free / 3 {
		if err := s.CheckSecret(t.Context(), "link", hash, "wrong", from); !errors.Is(err, ErrBadLogin) {
			t.Fatal(err)
		}
	}
	if s.throttle.open("\x01link", from, now) {
		t.Error("this server allows more than its third of the guesses")
	}
}
