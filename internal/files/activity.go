package files

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An Activity is one thing that happened to a file.
type Activity struct {
	At     time.Time
	By     Person // zero for a visitor who had not logged in
	Action string
	Detail string
}

type activityRow struct {
	At     time.Time `json:"at"`
	By     string    `json:"by"`
	Action string    `json:"action"`
	Detail string    `json:"detail,omitempty"`

	// A folder's rows are about shares, which cover the files on which their maker has a permission.
	Maker string           `json:"maker,omitempty"`
	Needs authz.Permission `json:"needs,omitempty"`
}

var activities = store.NewTable[activityRow]("activity")

const maxActivities = 200 // for each file; the audit log has all

// note adds the op to a file's activity.
func (o *op) note(e *store.Entry, action, detail string) error {
	if e.Folder || e.ID.IsZero() || !kindOf(e).Ordinary() {
		return nil
	}
	return addActivity(o.tx, e.ID, activityRow{At: o.now(), By: o.user.ID, Action: action, Detail: detail})
}

func addActivity(tx *store.Tx, file store.ID, row activityRow) error {
	table := activities.Of(file)
	keys := table.Keys(tx, "")
	for _, old := range keys[:max(len(keys)+1-maxActivities, 0)] {
		if err := table.Delete(tx, old); err != nil {
			return err
		}
	}
	return table.Put(tx, fmt.Sprintf("%016x%04x%s%s", row.At.UnixNano(), len(keys), row.Action, row.By), row)
}

// Activity returns what has happened to a file, newest first. It is for its owner and the admins.
func (fs *Service) Activity(ctx context.Context, name string) ([]Activity, error) {
	if err := fs.SaveReads(); err != nil {
		fs.log.Warn("reads could not be added to their files' activity", "error", err)
	}
	var rows []store.Row[activityRow]
	err := fs.view(ctx, "activity", name, func(o *op) error {
		e, err := o.visible(name)
		if err != nil {
			return err
		}
		if it := o.item(e); e.Folder || !o.who.Owns(&it) {
			return refusal.New(refusal.ErrDenied, "only a file's owner and the admins see its activity")
		}
		if rows, err = activities.Of(e.ID).Scan(o.tx, ""); len(rows) < maxActivities {
			// A new file costs no row. Its maker is its owner, unless that has changed.
			made := activityRow{At: e.Created(), By: e.Owner, Action: "create"}
			if slices.ContainsFunc(rows, func(r store.Row[activityRow]) bool { return r.Value.Action == "chown" || r.Value.Action == "upload" }) {
				made.By = ""
			}
			rows = slices.Insert(rows, 0, store.Row[activityRow]{Value: made})
		}
		if err == nil {
			rows, err = o.withFolderShares(e, rows)
		}
		return err
	})
	names, list := fs.Names(ctx), []Activity{}
	for _, r := range slices.Backward(rows) {
		list = append(list, Activity{r.Value.At, names.Person(r.Value.By), r.Value.Action, r.Value.Detail})
	}
	return list, err
}

// A readLog collects who read which file, so that a read waits for no commit.
// Reads of one file by one user between two sweeps count once.
type readLog struct {
	mu   sync.Mutex
	seen map[reader]time.Time
}

type reader struct {
	file store.ID
	user string
	link string
}

const maxPendingReads = 10_000

func (l *readLog) add(r reader, at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.seen == nil {
		l.seen = map[reader]time.Time{}
	}
	if len(l.seen) < maxPendingReads {
		l.seen[r] = at
	}
}

// SaveReads adds the reads that this server has seen to their files' activity.
func (fs *Service) SaveReads() error {
	fs.reads.mu.Lock()
	seen := fs.reads.seen
	fs.reads.seen = nil
	fs.reads.mu.Unlock()
	return inBatches(fs, slices.Collect(maps.Keys(seen)), func(tx *store.Tx, r reader) error {
		if e, err := tx.Locate(r.file); err != nil || !e.Exists {
			return err
		}
		return addActivity(tx, r.file, activityRow{At: seen[r], By: r.user, Action: "read", Detail: throughLink(r.link)})
	})
}
