package pgkv

import (
	"encoding/binary"
	"fmt"
	"slices"

	"roledav/internal/claim"
	"roledav/internal/kv"
)

// An entry is one commit in the log.
type entry struct {
	seq, mark int64
	written   claim.Tokens
	leases    []*lease // that it opens
	changes   []*kv.Change
}

// A lease lasts until the key of its name is deleted.
type lease struct {
	name, run string
	seq       int64
	turn      bool         // nothing has been changed under it, so readers need not wait
	tokens    claim.Tokens // what is written; for a turn also, mirrored, what is read
}

// A body is the written tokens, the leases and the changes. A list or a string has
// its length in front, and every number is a varint.
type encoder []byte

func (e *encoder) number(n int64) { *e = binary.AppendVarint(*e, n) }
func (e *encoder) length(n int)   { e.number(int64(n)) }
func (e *encoder) text(s string)  { e.length(len(s)); *e = append(*e, s...) }

func (e *encoder) flag(set bool) {
	if *e = append(*e, 0); set {
		(*e)[len(*e)-1] = 2 // the varint 1
	}
}

func (e *encoder) tokens(t claim.Tokens) {
	e.length(len(t))
	for _, token := range t {
		e.number(token)
	}
}

func (e *encoder) leases(leases []*lease) {
	e.length(len(leases))
	for _, l := range leases {
		e.text(l.name)
		e.text(l.run)
		e.number(l.seq)
		e.flag(l.turn)
		e.tokens(l.tokens)
	}
}

func (en *entry) encode() []byte {
	e := make(encoder, 0, 1024)
	e.tokens(en.written)
	e.leases(en.leases)
	e.length(len(en.changes))
	for _, c := range en.changes {
		e.length(len(c.Writes))
		for key, value := range c.Writes {
			e.text(key)
			if e.flag(value != nil); value != nil {
				e.text(string(value))
			}
		}
		e.length(len(c.Counts))
		for key, n := range c.Counts {
			e.text(key)
			e.number(n)
		}
	}
	return e
}

// A decoder gives zeros once it has met a fault.
type decoder struct {
	rest []byte
	bad  bool
}

func (d *decoder) number() int64 {
	n, size := binary.Varint(d.rest)
	if d.bad = d.bad || size <= 0; d.bad {
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) length() int {
	n := d.number()
	if d.bad = d.bad || n < 0 || n > int64(len(d.rest)); d.bad {
		return 0
	}
	return int(n)
}

func (d *decoder) bytes() []byte {
	n := d.length()
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) tokens() (t claim.Tokens) {
	for range d.length() {
		t = append(t, d.number())
	}
	return t
}

func (d *decoder) leases() (leases []*lease) {
	for range d.length() {
		leases = append(leases, &lease{name: string(d.bytes()), run: string(d.bytes()), seq: d.number(), turn: d.number() == 1, tokens: d.tokens()})
	}
	return leases
}

func (d *decoder) end(seq int64) error {
	if d.bad || len(d.rest) > 0 {
		return fmt.Errorf("%w (entry %d of the log cannot be read)", kv.ErrDamaged, seq)
	}
	return nil
}

// decode keeps body.
func (en *entry) decode(body []byte) error {
	d := decoder{rest: body}
	en.written, en.leases = d.tokens(), d.leases()
	for range d.length() {
		c := &kv.Change{Writes: map[string][]byte{}, Counts: map[string]int64{}}
		for range d.length() {
			key := string(d.bytes())
			if c.Writes[key] = nil; d.number() == 1 {
				c.Writes[key] = d.bytes()
			}
		}
		for range d.length() {
			key := string(d.bytes())
			c.Counts[key] = d.number()
		}
		en.changes = append(en.changes, c)
	}
	return d.end(en.seq)
}

// keys returns those that the entry changes, in order.
func (en *entry) keys() (keys []string) {
	for _, c := range en.changes {
		for key := range c.Writes {
			keys = append(keys, key)
		}
		for key := range c.Counts {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// open returns the leases that are open after the entry, given those before it.
func (en *entry) open(before []*lease) []*lease {
	for _, l := range en.leases {
		l.seq = en.seq
	}
	return slices.DeleteFunc(slices.Concat(before, en.leases), func(l *lease) bool {
		return slices.ContainsFunc(en.changes, func(c *kv.Change) bool {
			value, written := c.Writes[l.name]
			return written && value == nil
		})
	})
}
