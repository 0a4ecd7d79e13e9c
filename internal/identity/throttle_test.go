package identity

import (
	"errors"
	"fmt"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"roledav/internal/lab"
)

// guess has a throttle count one wrong password.
func guess(th *throttle, name string, from netip.Addr, now time.Time) {
	if turn, err := th.take(name, from, now); err == nil {
		th.finish(turn, ErrBadLogin, now)
	}
}

func TestWhomGuessingHoldsUp(t *testing.T) {
	elsewhere := netip.MustParseAddr("203.0.113.9")
	nth := func(format string, i int) netip.Addr { return netip.MustParseAddr(fmt.Sprintf(format, i)) }
	type login struct {
		name string
		from netip.Addr
	}
	for name, c := range map[string]struct {
		guess      func(i int) login
		held, free []login
	}{
		"one account from one address": {
			func(i int) login { return login{fmt.Sprintf(`d%d\bob`, i), office} },
			[]login{{"bob", office}, {"bob@example.org", netip.MustParseAddr("::ffff:192.0.2.1")}},
			[]login{{"bob", home}, {"bob", elsewhere}, {"bea", office}, {"new", office}},
		},
		"one account from one IPv6 network": {
			func(i int) login { return login{"bob", nth("2001:db8::%d", i)} },
			[]login{{"bob", nth("2001:db8::%d", 9999)}},
			[]login{{"bob", nth("2001:db8:1::%d", 1)}},
		},
		"one account from many addresses": {
			func(i int) login { return login{"bob", nth("2001:db8:%d::1", i)} },
			[]login{{"bob", elsewhere}},
			[]login{{"bob", home}, {"new", elsewhere}},
		},
		"many accounts from one address": {
			func(i int) login { return login{fmt.Sprint("u", i), office} },
			[]login{{"new", office}},
			[]login{{"bea", office}, {"new", elsewhere}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var th throttle
			now := time.Now()
			for _, l := range []login{{"bob", home}, {"bea", office}} {
				turn, _ := th.take(l.name, l.from, now)
				th.finish(turn, nil, now)
			}
			for i := range 1000 {
				now = now.Add(10 * time.Millisecond)
				l := c.guess(i)
				guess(&th, l.name, l.from, now)
			}
			for _, l := range c.free {
				if !th.open(l.name, l.from, now) {
					t.Errorf("%v is held up", l)
				}
			}
			for _, l := range c.held {
				if th.open(l.name, l.from, now) || !th.open(l.name, l.from, now.Add(10*time.Second)) {
					t.Errorf("%v should be held up now, and not ten seconds later", l)
				}
			}
		})
	}
}

func TestGuessingIsSlowedAndTheRightPasswordGetsIn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Config{Local: map[string]LocalAccount{"bob": {}}, Now: time.Now})
		if err := r.SetPassword("bob", lab.Password("bob")); err != nil {
			t.Fatal(err)
		}
		r.in("bob")
		start := time.Now()
		wantElapsed := func(want time.Duration) {
			t.Helper()
			if got := time.Since(start); got != want {
				t.Errorf("%s have passed, want %s", got, want)
			}
		}
		for i := range sourcePace.free {
			r.try("bob", fmt.Sprint("guess", i), ErrBadLogin)
		}
		wantElapsed(0)
		r.try("bob", "one more", ErrBadLogin)
		r.try("bob", "one more", ErrBadLogin) // a repeat is no guess
		wantElapsed(2 * time.Second)
		r.in("bob") // although cached, it takes as long as a wrong one
		r.in("bob")
		wantElapsed(4 * time.Second)

		for range 5 { // as if sent side by side
			guess(&r.throttle, "bob", office, time.Now())
		}
		_, err := r.Login(t.Context(), "bob", lab.Password("bob"), office)
		refusal, ok := errors.AsType[*Throttled](err)
		if !ok || refusal.RetryAfter != 2*time.Second {
			t.Fatalf("in a flood: %v", err)
		}
		time.Sleep(refusal.RetryAfter)
		r.in("bob")
	})
}

func TestGuessesAtTheCacheCountInAnOutage(t *testing.T) {
	slapd := lab.NewSlapd(t)
	r := newRig(t, Config{LDAP: ldapOf(slapd)})
	r.in("bob")
	slapd.Stop()
	for i := range sourcePace.free {
		r.try("bob", fmt.Sprint("guess", i), ErrUnavailable)
		r.try("bea", fmt.Sprint("guess", i), ErrUnavailable)
	}
	if now := r.cfg.Now(); r.throttle.open("bob", office, now) || !r.throttle.open("bea", office, now) {
		t.Error("only bob, whose password is cached, should be held up")
	}
}
