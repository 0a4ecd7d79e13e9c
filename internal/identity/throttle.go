package identity

import (
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// A pace lets a number of wrong passwords through at once, and after that one
// in each interval.
type pace struct {
	free     int
	interval time.Duration
}

// One source is slower than either wider pace, so a single guesser cannot hold
// up the account elsewhere, nor the colleagues behind the same address.
var (
	sourcePace  = pace{free: 12, interval: 2 * time.Second}
	accountPace = pace{free: 30, interval: time.Second}
	addressPace = pace{free: 100, interval: time.Second}
)

const (
	maxWait     = 5 * time.Second // a longer wait becomes a refusal
	maxDebt     = 5 * time.Minute // the longest that an address is refused
	familiarFor = 30 * 24 * time.Hour
)

// A source is an account at an address. With one half blank, it is the key for
// all sources that share the other.
type source struct {
	account string
	network netip.Prefix
}

func sourceOf(name string, from netip.Addr) source {
	from = from.Unmap()
	// One IPv6 machine can use any address of its /64. Logins from no known
	// address share one.
	if !from.IsValid() {
		from = netip.IPv4Unspecified()
	}
	network, _ := from.Prefix(min(from.BitLen(), 64))
	return source{"=" + bareName(name), network} // never blank, even for the name "@"
}

// A meter counts the wrong passwords of one key.
type meter struct {
	key source
	pace
}

// A throttle makes logins queue once too many were wrong. It delays and does
// not lock, so the right password gets in as soon as the guessing stops.
type throttle struct {
	mu       sync.Mutex
	paidAt   cache[source, time.Time] // when each meter will be back at zero
	familiar cache[source, struct{}]  // where each account has logged in
	weight   atomic.Int64             // of one guess, if more than 1
	busyTill atomic.Int64             // in Unix nanoseconds; after it, nobody waits
}

// A turn is the right to have one password checked, after a wait.
type turn struct {
	source  source
	wait    time.Duration
	weight  int
	prepaid []meter
}

// meters returns what a source pays before a check, and all that it waits for.
// An address pays only afterwards, because an office logs in all at once.
func (t *throttle) meters(s source, now time.Time) (prepaid, all []meter) {
	all = []meter{{s, sourcePace}, {source{account: s.account}, accountPace}, addressMeter(s)}
	if t.familiar.has(s, now) {
		return all[:1], all[:1]
	}
	return all[:2], all
}

func addressMeter(s source) meter { return meter{source{network: s.network}, addressPace} }

func (t *throttle) debt(m meter, now time.Time) time.Duration {
	if paidAt, ok := t.paidAt.get(m.key, now); ok {
		return paidAt.Sub(now)
	}
	return 0
}

func (p pace) burst() time.Duration { return time.Duration(p.free-1) * p.interval }

func (t *throttle) wait(meters []meter, now time.Time) (wait time.Duration) {
	for _, m := range meters {
		wait = max(wait, t.debt(m, now)-m.burst())
	}
	return wait
}

// charge adds n guesses to a meter. The caller holds t.mu.
func (t *throttle) charge(m meter, n int, now time.Time) {
	debt := min(t.debt(m, now)+time.Duration(n)*m.interval, m.burst()+maxDebt)
	t.paidAt.put(m.key, now.Add(debt), now, debt)
	t.busyTill.Store(max(t.busyTill.Load(), now.Add(debt-m.burst()).UnixNano()))
}

// open reports whether a login would not have to wait.
func (t *throttle) open(name string, from netip.Addr, now time.Time) bool {
	if now.UnixNano() >= t.busyTill.Load() {
		return true
	}
	_, all := t.meters(sourceOf(name, from), now)
	return t.wait(all, now) == 0
}

// take books a turn. It counts as a wrong guess until it is finished, so that guesses
// sent side by side gain nothing.
func (t *throttle) take(name string, from netip.Addr, now time.Time) (turn, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := sourceOf(name, from)
	prepaid, all := t.meters(s, now)
	wait := t.wait(all, now)
	if wait > maxWait {
		return turn{}, &Throttled{RetryAfter: (wait - maxWait).Truncate(time.Second) + time.Second}
	}
	weight := max(int(t.weight.Load()), 1)
	for _, m := range prepaid {
		t.charge(m, weight, now)
	}
	return turn{s, wait, weight, prepaid}, nil
}

// finish ends a turn with the outcome of its check.
func (t *throttle) finish(tn turn, outcome error, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if errors.Is(outcome, ErrBadLogin) {
		t.charge(addressMeter(tn.source), tn.weight, now)
		return
	}
	for _, m := range tn.prepaid {
		t.charge(m, -tn.weight, now)
	}
	if outcome == nil {
		t.familiar.put(tn.source, struct{}{}, now, familiarFor)
	}
}
