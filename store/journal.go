package store

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"sync"
	"time"
)

// The journal says who changed which content, name and place when. Its rows are
// written by the transaction that they tell of, so it is exact after a crash too.

// An Author is whom the changes of a transaction are put down to.
type Author struct {
	ID      string `json:"by,omitempty"`     // empty for the server itself
	Undoes  string `json:"undoes,omitempty"` // whose changes they are taking back
	NoQuota bool   `json:"-"`                // [Options.HistoryQuota] does not bind them
}

// SetAuthor names the author of all that the transaction changes.
func (tx *Tx) SetAuthor(a Author) { tx.author = a }

// An Event is one change of one file or folder.
type Event struct {
	At time.Time `json:"-"` // the same for all events of a transaction
	ID ID        `json:"-"`
	Author
	Folder bool `json:"folder,omitempty"`

	Made      bool `json:"made,omitempty"`
	Moved     bool `json:"moved,omitempty"` // to or from the trash too
	Written   bool `json:"written,omitempty"`
	Access    bool `json:"access,omitempty"`    // its owner, flags or link changed
	LinkOnly  bool `json:"link_only,omitempty"` // its link changed, and nothing else
	Destroyed bool `json:"destroyed,omitempty"` // with no stop in the trash

	Before Before `json:"before,omitzero"`

	Version     string `json:"version,omitempty"`      // where the old content went; empty if it was not worth keeping
	FromVersion string `json:"from_version,omitempty"` // the version that became the new content, and is one no longer
	Into        ID     `json:"into,omitzero"`          // the file that got a destroyed one's content
}

// Before is what a file or folder was until an event, as far as the event changed it.
type Before struct {
	Parent  ID   `json:"parent,omitzero"` // zero at the top of the tree, and of the trash
	Path    Path `json:"path,omitzero"`   // in the trash, where it last was
	Deleted bool `json:"deleted,omitempty"`

	Size int64 `json:"size,omitempty"`

	Owner   string   `json:"owner,omitempty"`
	Flags   uint8    `json:"flags,omitempty"`
	Link    string   `json:"link,omitempty"`
	Kind    uint8    `json:"kind,omitempty"`
	Details *Details `json:"details,omitempty"` // of a destroyed file
}

// The name sorts after the other tables'. So the newest row shares a page with the
// usage of the top, which an upload writes anyway. A key goes on with the time, a
// serial number and the id.
const journalPrefix = keyTable + "writes\x00"

const journalKeyLen = len(journalPrefix) + 2*(8+8+len(ID{}))

// A journalClock orders the transactions of one process, even if time stands still or is
// set back a little. After a large step back, the later time was the wrong one.
type journalClock struct {
	mu     sync.Mutex
	last   int64
	serial uint64
}

func (c *journalClock) next(now time.Time, events int) (at int64, first uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if behind := c.last - now.UnixNano(); behind < 0 || behind > int64(time.Minute) {
		c.last = now.UnixNano()
	}
	c.serial += uint64(events)
	return c.last, c.serial - uint64(events)
}

// writeJournal comes last in a transaction, when it has all its claims: so the
// events of one file are in the order in which they happened.
func (tx *Tx) writeJournal() error {
	if len(tx.events) == 0 {
		return nil
	}
	at, serial := tx.s.journalClock.next(tx.s.Now(), len(tx.events))
	for i := range tx.events {
		event := &tx.events[i]
		event.Author = tx.author
		row, err := json.Marshal(event)
		if err != nil {
			return err
		}
		raw := binary.BigEndian.AppendUint64(make([]byte, 0, 32), uint64(at))
		raw = append(binary.BigEndian.AppendUint64(raw, serial+uint64(i)), event.ID[:]...)
		tx.put(journalPrefix+hex.EncodeToString(raw), row)
	}
	return nil
}

func (tx *Tx) noteMade(e *Entry) {
	tx.events = append(tx.events, Event{ID: e.ID, Folder: e.Folder, Made: true})
}

// noteAccess takes a record as it was and as it will be. To give a file its first owner is no event.
func (event *Event) noteAccess(old, next *Record) {
	if old.Owner != "" && (old.Owner != next.Owner || old.Flags != next.Flags || old.Details().Link != next.Details().Link) {
		event.Access = true
		event.Before.Owner, event.Before.Flags, event.Before.Link = old.Owner, old.Flags, old.Details().Link
	}
}

// noteSaved notes a record that is written where it is.
func (tx *Tx) noteSaved(old, next *Record) {
	event := Event{ID: next.ID, Folder: next.folder}
	if event.noteAccess(old, next); event.Access {
		event.LinkOnly = old.Owner == next.Owner && old.Flags == next.Flags
		tx.events = append(tx.events, event)
	}
}

// leaving starts the event of an entry that leaves its place. Callers change an
// entry before they pass it, so what it was is read from the records.
func (tx *Tx) leaving(e *Entry, id ID) (Event, *Entry, error) {
	old := tx.recorded(e.Path)
	event := Event{ID: id, Folder: e.Folder, Before: Before{Path: e.Path}}
	switch {
	case old.Deletion != nil:
		event.Before.Path, event.Before.Deleted = old.Deletion.From, true
		if folder := tx.recorded(e.Path.Parent()); folder.Deletion != nil {
			event.Before.Parent = folder.ID
		}
	case e.Path.Within(tx.s.volume(e.Path).top.child(private)):
		event.Before.Path, event.Before.Deleted = Path{}, true
	default:
		above, err := tx.folders(e.Path.Parent())
		if err != nil {
			return event, nil, err
		}
		event.Before.Parent = above[len(above)-1]
	}
	return event, old, nil
}

func (tx *Tx) noteMoved(e, moved *Entry) error {
	event, old, err := tx.leaving(e, moved.ID)
	if err != nil {
		return err
	}
	if event.Moved = true; old.ID == moved.ID {
		event.noteAccess(&old.Record, &moved.Record)
	}
	tx.events = append(tx.events, event)
	return nil
}

// noteWritten notes that a file gets the content of another entry. Version is where its own went.
func (tx *Tx) noteWritten(file, next, content *Entry, version string) error {
	if next.Path != file.Path {
		if err := tx.noteMoved(file, next); err != nil {
			return err
		}
	} else {
		tx.events = append(tx.events, Event{ID: next.ID})
	}
	event := &tx.events[len(tx.events)-1]
	event.Written, event.Version, event.Before.Size = true, version, file.Size
	if content.Path.Parent() == tx.s.volume(content.Path).versions() {
		event.FromVersion = content.Path.Name()
	}
	return nil
}

// noteDestroyed keeps enough of a record to make it again. To empty the trash is no event.
func (tx *Tx) noteDestroyed(e *Entry, into ID) error {
	if e.ID.IsZero() || e.Deletion != nil {
		return nil
	}
	event, old, err := tx.leaving(e, e.ID)
	if err != nil {
		return err
	}
	event.Destroyed, event.Into = true, into
	b := &event.Before
	b.Size, b.Owner, b.Flags, b.Link, b.Kind, b.Details = e.Size, old.Owner, old.Flags, old.Details().Link, old.Kind, old.details
	tx.events = append(tx.events, event)
	return nil
}

func parseJournalKey(key []byte) (at time.Time, id ID, ok bool) {
	var raw [32]byte
	if len(key) != journalKeyLen {
		return at, id, false
	}
	_, err := hex.Decode(raw[:], key[len(journalPrefix):])
	return time.Unix(0, int64(binary.BigEndian.Uint64(raw[:]))), ID(raw[16:]), err == nil
}

// journalStretch is the time that keys with the same first five digits cover: about five hours.
const journalStretch = 1 << 44

// Journal returns the events after a time, oldest first, and the time of the oldest
// event that it still has, which is zero if there is none.
func (s *Store) Journal(after time.Time) (events []Event, begins time.Time, err error) {
	err = s.View(func(tx *Tx) error {
		events, begins = nil, time.Time{}
		tx.scan(journalPrefix, func(key, _ []byte) (more bool) {
			at, _, ok := parseJournalKey(key)
			if ok {
				begins = at
			}
			return !ok
		})
		if begins.IsZero() || after.After(s.Now()) {
			return nil
		}
		from := begins
		if after.After(from) {
			from = after
		}
		for n := from.UnixNano() / journalStretch; n <= s.Now().UnixNano()/journalStretch+1; n++ {
			digits := hex.EncodeToString(binary.BigEndian.AppendUint64(nil, uint64(n*journalStretch)))[:5]
			tx.scan(journalPrefix+digits, func(key, value []byte) bool {
				at, id, ok := parseJournalKey(key)
				if !ok || !at.After(after) {
					return true
				}
				event := Event{At: at, ID: id}
				if err := json.Unmarshal(value, &event); err != nil {
					s.opts.Log.Warn("an event of the journal cannot be read", "file", id.String(), "error", err)
				} else {
					events = append(events, event)
				}
				return true
			})
		}
		return nil
	})
	return events, begins, err
}

// leastJournalTime is how long events are kept, unless the trash or protected history lasts longer.
const leastJournalTime = 30 * 24 * time.Hour

func (s *Store) expireJournal() error {
	const batch = 2000
	keep := max(leastJournalTime, s.opts.KeepTrash, s.opts.ProtectHistory)
	for {
		var old []string
		err := s.Update(func(tx *Tx) error {
			old = nil
			tx.scan(journalPrefix, func(key, _ []byte) bool {
				if at, _, ok := parseJournalKey(key); ok && s.Now().Sub(at) <= keep {
					return false
				}
				old = append(old, string(key))
				return len(old) < batch
			})
			for _, key := range old {
				tx.put(key, nil)
			}
			return nil
		})
		if err != nil || len(old) < batch {
			return err
		}
	}
}
