package store

import (
	"encoding/binary"
	"time"
)

// A stored intent is a series of items: a kind, then two strings. For a step they
// are its paths; setTime has its path and two varint pairs of seconds and
// nanoseconds. An old record is its key and value, empty if it had none. A counter
// is its key and the varint that takes the change back. A CRC-32C ends it all.
const (
	oldRecord  = 'r'
	oldCounter = 'c'
)

func (in *intent) encode() []byte {
	b := make([]byte, 0, 512)
	add := func(kind byte, first, second string) { b = appendString(appendString(append(b, kind), first), second) }
	for _, st := range in.steps {
		if st.kind == setTime {
			add(byte(setTime), string(appendTime(appendTime(nil, st.before), st.after)), st.to.s)
		} else {
			add(byte(st.kind), st.from.s, st.to.s)
		}
	}
	for key, value := range in.undo.writes {
		add(oldRecord, key, string(value))
	}
	for key, n := range in.undo.counts {
		add(oldCounter, key, string(binary.AppendVarint(nil, n)))
	}
	return seal(b)
}

func (in *intent) decode(b []byte) bool {
	in.undo = change{writes: map[string][]byte{}, counts: map[string]int64{}}
	b, sound := unseal(b)
	for len(b) > 0 {
		kind := stepKind(b[0])
		first, rest, ok := cutString(b[1:])
		second, rest, alsoOK := cutString(rest)
		if b = rest; !ok || !alsoOK {
			return false
		}
		switch kind {
		case rename, discard, makeFolder, erase:
			in.steps = append(in.steps, step{kind: kind, from: Path{string(first)}, to: Path{string(second)}})
		case setTime:
			st := step{kind: kind, to: Path{string(second)}}
			st.before, first = cutTime(first)
			st.after, _ = cutTime(first)
			in.steps = append(in.steps, st)
		case oldRecord:
			in.undo.writes[string(first)] = append([]byte(nil), second...)
		case oldCounter:
			in.undo.counts[string(first)] = decodeCount(second)
		default:
			return false
		}
	}
	return sound
}

func appendTime(b []byte, t time.Time) []byte {
	return binary.AppendVarint(binary.AppendVarint(b, t.Unix()), int64(t.Nanosecond()))
}

func cutTime(b []byte) (time.Time, []byte) {
	seconds, n := binary.Varint(b)
	b = b[max(n, 0):]
	nanoseconds, n := binary.Varint(b)
	return time.Unix(seconds, nanoseconds), b[max(n, 0):]
}
