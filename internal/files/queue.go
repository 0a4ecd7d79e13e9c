package files

import (
	"errors"
	"slices"
	"time"

	"roledav/authz"
	"roledav/internal/saving"
	"roledav/store"
)

// A queueRow says when a user was last busy, which decides whether a name that they emptied still waits for them.
type queueRow struct {
	saving.Queue
	Emptied int64 `json:"emptied,omitempty"` // the second in which they last emptied a name

	// Peaks are the most that quotas have counted when they emptied one, within the hour.
	Peaks []peak `json:"peaks,omitempty"`
}

type peak struct {
	Root  string    `json:"root"`
	Owner string    `json:"owner,omitempty"`
	Bytes int64     `json:"bytes"`
	At    time.Time `json:"at"`
}

// peakOf returns the peak of a figure, or 0.
func (q *queueRow) peakOf(u authz.Usage, now time.Time) (bytes int64) {
	for _, p := range q.Peaks {
		if p.Root == u.Root && p.Owner == u.Owner && now.Sub(p.At) <= saving.Longest {
			bytes = max(bytes, p.Bytes)
		}
	}
	return bytes
}

// queues has a row for each user. It is read with no claim and written seldom, or their uploads would take turns.
var queues = store.NewTable[queueRow]("queues")

const queueStep = 500 * time.Millisecond

// made says exactly when a file was made, by its id. A record tells only the second, so a file
// gets a row if its maker had emptied a name within that second: it is no second file that was waiting.
var made = store.NewTable[time.Time]("made")

func queueKey(user string) string { return user + "\x00" }

func queueOf(tx *store.Tx, user string) (queueRow, error) {
	rows, err := queues.Scan(tx, queueKey(user))
	if len(rows) == 0 {
		return queueRow{}, err
	}
	return rows[0].Value, err
}

func (o *op) queue() (queueRow, error) {
	if o.queued == nil {
		q, err := queueOf(o.tx, o.user.ID)
		if err != nil {
			return queueRow{}, err
		}
		o.queued = &q
	}
	return *o.queued, nil
}

// changeQueue writes the user's row if change says that it is worth it.
func (o *op) changeQueue(change func(*queueRow) bool) error {
	q, err := o.queue()
	if err != nil || !change(&q) {
		return err
	}
	if q, _, err = queues.Get(o.tx, queueKey(o.user.ID)); err != nil || !change(&q) {
		return err
	}
	o.queued = &q
	return queues.Put(o.tx, queueKey(o.user.ID), q)
}

// noteUpload adds an upload that has ended, well or not, to the user's queue.
func (o *op) noteUpload() error {
	if o.visit != nil {
		return nil // an outsider's, through the user's link
	}
	began, ended := o.start(), o.now()
	return o.changeQueue(func(q *queueRow) bool {
		before := q.Queue
		q.Queue = before.With(began, ended)
		return q.Until.Sub(before.Until) > queueStep || before.Since.Sub(q.Since) > queueStep
	})
}

// noteEmptying notes that the user is emptying a name, and what quotas count while the document is still there.
func (o *op) noteEmptying(usage []authz.Usage) error {
	now := o.now()
	return o.changeQueue(func(q *queueRow) (changed bool) {
		changed, q.Emptied = q.Emptied != now.Unix(), now.Unix()
		for _, u := range usage {
			if u.Before > 0 && u.Before >= q.peakOf(u, now) {
				q.Peaks = slices.DeleteFunc(slices.Clone(q.Peaks), func(p peak) bool {
					return p.Root == u.Root && p.Owner == u.Owner || now.Sub(p.At) > saving.Longest
				})
				changed, q.Peaks = true, append(q.Peaks, peak{u.Root, u.Owner, u.Before, now})
			}
		}
		return changed
	})
}

// credit counts usage from before the user emptied any name, so that saves which add no bytes pass a full quota.
func (o *op) credit(usage []authz.Usage) error {
	q, err := o.queue()
	for i, u := range usage {
		usage[i].Before = max(u.Before, q.peakOf(u, o.start()))
	}
	return err
}

func (o *op) noteMade(e *store.Entry) error {
	if q, err := o.queue(); err != nil || q.Emptied != e.Created().Unix() {
		return err
	}
	return made.Put(o.tx, e.ID.String(), o.now())
}

func (o *op) madeAt(e *store.Entry) (time.Time, error) {
	at, found, err := made.Get(o.tx, e.ID.String())
	if !found {
		at = e.Created()
	}
	return at, err
}

func (fs *Service) sweepQueues() error {
	past := func(t time.Time) bool { return fs.store.Now().Sub(t) > saving.Longest }
	return errors.Join(expireRows(fs, made, past),
		expireRows(fs, queues, func(q queueRow) bool { return past(q.Until) && past(time.Unix(q.Emptied, 0)) }))
}
