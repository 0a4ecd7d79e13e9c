package saving

import "time"

const (
	// Window is how long a program may take between two steps of a save.
	Window = 15 * time.Second

	// Longest is how long a save may take in all.
	Longest = time.Hour

	// JustMade is how long a file counts as made a moment ago.
	JustMade = 10 * time.Minute
)

// A Way is how a document left its name.
type Way uint8

// The ways. Their values are stored.
const (
	Deleted       Way = iota // or overwritten with nothing
	SetAside                 // moved to a scratch name, which may have been deleted since
	NewExtension             // renamed, as to a backup's name
	SameExtension            // renamed or moved as a person does it, or given its final name
)

// A Vacancy is a document's name that a user has emptied.
type Vacancy struct {
	User string
	At   time.Time
	Way  Way
}

// A Filling is an attempt to put content at a name.
type Filling struct {
	User  string
	Began time.Time
	Queue Queue // the user's

	// SecondMade is when the user made the file that they move there from the same
	// folder. It is zero if the content comes in any other way.
	SecondMade time.Time
}

// SavedBy reports whether a filling is a save of the document that had the name. If not, it makes a new file.
func (v Vacancy) SavedBy(f Filling) bool {
	switch {
	case f.User != v.User || f.Began.Sub(v.At) > Longest:
		return false
	case v.Way == SetAside:
		return true
	case !f.SecondMade.IsZero() && !f.SecondMade.After(v.At) && v.At.Sub(f.SecondMade) < JustMade:
		return true
	}
	return v.Way != SameExtension && f.Queue.Bridges(v.At, f.Began)
}

// A Queue is a user's latest run of uploads and attempts with no pause longer than [Window].
// A mount empties a name at once, but sends the new content when its turn has come.
type Queue struct {
	Since time.Time `json:"since,omitzero"` // when the first began
	Until time.Time `json:"until,omitzero"` // when the last ended
}

// With returns the queue after one more upload.
func (q Queue) With(began, ended time.Time) Queue {
	if began.Before(q.Since) || began.Sub(q.Until) > Window {
		q.Since = began
	}
	if ended.After(q.Until) {
		q.Until = ended
	}
	return q
}

// Bridges reports whether two steps follow each other with no pause longer than [Window],
// if the uploads between them count as steps.
func (q Queue) Bridges(first, second time.Time) bool {
	return second.Sub(first) <= Window ||
		second.Sub(first) <= Longest && q.Since.Sub(first) <= Window && second.Sub(q.Until) <= Window
}

// Probe reports whether a file that its maker deletes only served to find out if
// the folder can be written, as vim's "4913" does. Nobody will look for it in the trash.
func Probe(size int64, versions int, age time.Duration) bool {
	return size == 0 && versions == 0 && age <= Window
}

// A Failure is a user's last upload to a file, if that has not succeeded.
type Failure struct {
	At         time.Time `json:"at"`                   // when it failed, or was last seen to be under way
	Unfinished bool      `json:"unfinished,omitempty"` // it may still be under way
}

// Heartbeat is how often an unfinished upload renews its [Failure].
const Heartbeat = 5 * time.Minute

// Recent reports whether a delete now could be the clean-up after the failure. rclone
// deletes the target of an upload that failed, although it still holds the old content.
func (f Failure) Recent(now time.Time) bool {
	if f.Unfinished {
		return now.Sub(f.At) <= Heartbeat+Window // or else its server has died
	}
	return now.Sub(f.At) <= Window
}
