package model

import (
	"slices"
	"time"
)

// The server's clock runs by itself and the model's does not, so that a seed takes the
// same steps on a slow machine. A run must end before they are this far apart.
const drift = 4 * time.Minute

func (r *run) advance(by time.Duration) {
	r.now = r.now.Add(by)
	r.d.Advance(by)
}

// expire ends what has run out. It first moves both clocks past any end on which they could differ.
func (r *run) expire() {
	for before := (time.Time{}); !before.Equal(r.now); {
		before = r.now
		r.locks = slices.DeleteFunc(r.locks, func(l *lock) bool { return r.over(l.expires) })
		r.uploads = slices.DeleteFunc(r.uploads, func(u *upload) bool { return r.over(u.expires) })
		for _, it := range r.everyFile() {
			if it.content == "" && r.over(it.justMade) {
				it.justMade = time.Time{}
			}
		}
		for _, t := range r.attachments {
			t.ended = r.over(t.expires) || t.ended
		}
		for _, s := range r.shares {
			if !s.ended && r.over(s.expires) {
				s.ended, s.expired = true, true
			}
		}
		for _, a := range r.actors {
			if a.key != nil && r.over(a.key.expires) {
				a.key.revoked = true
			}
		}
	}
}

func (r *run) over(expires time.Time) bool {
	left := expires.Sub(r.now)
	if expires.IsZero() || left > drift {
		return false
	}
	if left > -drift {
		r.advance(left + drift)
	}
	return true
}
