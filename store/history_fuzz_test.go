package store

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"strings"
	"testing"
)

// An event keeps its time, its file and its earlier path, whatever bytes that has.
func FuzzEvent(f *testing.F) {
	f.Add("A/\xff \ufffd%41\"", int64(1_900_000_000_000_000_000), strings.Repeat("0", 64))
	f.Fuzz(func(t *testing.T, path string, at int64, damaged string) {
		if _, _, ok := parseJournalKey([]byte(journalPrefix + damaged)); ok {
			equal(t, "what is not a hexadecimal digit in a key", strings.Trim(damaged, "0123456789abcdefABCDEF"), "")
		}
		id := ID{1, 15: 2}
		raw := append(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(at)), 7), id[:]...)
		gotAt, gotID, ok := parseJournalKey([]byte(journalPrefix + hex.EncodeToString(raw)))
		equal(t, "the key is read back", ok && gotAt.UnixNano() == at && gotID == id, true)

		p, err := ParsePath(path)
		if err != nil {
			return
		}
		event := Event{Moved: true, Before: Before{Parent: id, Path: p}}
		row, err := json.Marshal(event)
		must(t, err)
		var back Event
		must(t, json.Unmarshal(row, &back))
		equal(t, "read back", back, event)
	})
}

// A version is called damaged, or else lies in the folder of versions and leads back to its key.
func FuzzVersion(f *testing.F) {
	f.Add([]byte(strings.Repeat("/", versionKeyLen-1)), []byte(`{"size":3,"modified":-1,"by":"ann"}`))
	f.Fuzz(func(t *testing.T, rest, value []byte) {
		key := keyVersion + string(rest)
		v, err := decodeVersion([]byte(key), value)
		if err != nil {
			equal(t, "it is called damaged", errors.Is(err, ErrDamaged), true)
			return
		}
		equal(t, "its key", v.key(), key)
		equal(t, "its name on disk", v.content().Path.Name(), v.ID)
		id, err := ParseID(v.ID[:2*len(v.File)])
		must(t, err)
		equal(t, "its file", id, v.File)
	})
}
