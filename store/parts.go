package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// An upload that outlasts its request is kept in parts, in a folder that no restart
// empties. A part is staged and synced like any content, and then never changes,
// so no server can write to what another has taken over.

// parts has a row for each file in those folders, under the file's name.
var parts = NewTable[partRow]("parts")

type partRow struct {
	Storage Path  `json:"storage"`
	Offset  int64 `json:"offset"`
	Size    int64 `json:"size"`
}

func (v *volume) uploads() Path { return v.top.child(private + "/uploads") }

func (r partRow) path(name string) Path { return r.Storage.child(private + "/uploads/" + name) }

// KeepPart keeps a finished staged file as the bytes of an upload from an offset on.
func (tx *Tx) KeepPart(upload ID, offset int64, part *Staged) error {
	name, row := fmt.Sprintf("%s-%016x", upload, offset), partRow{tx.s.volume(part.entry.Path).top, offset, part.entry.Size}
	if err := parts.Put(tx, name, row); err != nil {
		return err
	}
	return tx.rename(&part.entry, &Entry{Path: row.path(name)})
}

// DropParts removes all that is kept of an upload. The caller has claimed something that [Tx.KeepPart]'s caller claims too.
func (tx *Tx) DropParts(upload ID) error {
	rows, err := parts.Scan(tx, upload.String())
	for i := 0; i < len(rows) && err == nil; i++ {
		err = tx.dropPart(rows[i].Key, rows[i].Value.path(rows[i].Key))
	}
	return err
}

func (tx *Tx) dropPart(name string, p Path) error {
	if err := parts.Delete(tx, name); err != nil {
		return err
	}
	e := &Entry{Path: p}
	if err := tx.s.lstat(e); err != nil || !e.Exists || tx.s.volume(p).ReadOnly {
		return err
	}
	return tx.discard(e)
}

// JoinParts is like [Store.Stage] for a file that holds the first size bytes of an upload, from
// its parts, and then what has been written to last. If a part is missing, the error matches [io/fs.ErrNotExist].
func (s *Store) JoinParts(upload ID, size int64, last *Staged, near Path) (*Staged, error) {
	var rows []Row[partRow]
	err := s.View(func(tx *Tx) (err error) {
		rows, err = parts.Scan(tx, upload.String())
		return err
	})
	if err != nil {
		return nil, err
	}
	whole, err := s.Stage(near)
	if err != nil {
		return nil, err
	}
	var joined int64
	for i := 0; i < len(rows) && err == nil && rows[i].Value.Offset == joined; i++ {
		var n int64
		n, err = whole.appendFile(rows[i].Value.path(rows[i].Key))
		joined += n
	}
	if err == nil && joined != size {
		err = fmt.Errorf("the upload lacks its part at %d: %w", joined, fs.ErrNotExist)
	}
	if err == nil {
		_, err = whole.appendFile(last.entry.Path)
		err = last.blame(err)
	}
	if err != nil {
		whole.Discard()
		return nil, err
	}
	return whole, nil
}

// appendFile lets the kernel copy, which on Btrfs, XFS and NFS 4.2 may move no data at all.
func (st *Staged) appendFile(p Path) (int64, error) {
	part, err := st.s.openFile(p)
	if err != nil {
		return 0, err
	}
	defer part.Close()
	return io.Copy(st.file, part)
}

// parts finds the parts that have no row, and the rows that have no part.
func (c *checker) parts() error {
	var suspects []suspect
	suspectAt := func(p Path) {
		suspects = append(suspects, suspect{parts.place(p.Name()), func(tx *Tx) (*fault, error) { return tx.checkPart(p) }})
	}
	var rows []Row[partRow]
	err := c.s.observe(func(tx *Tx) (err error) {
		rows, err = parts.Scan(tx, "")
		return err
	})
	recorded := map[Path]bool{}
	for _, row := range rows {
		recorded[row.Value.path(row.Key)] = true
		suspectAt(row.Value.path(row.Key))
	}
	for _, v := range c.s.writable() {
		names, listErr := c.s.names(v.uploads())
		err = errors.Join(err, listErr)
		for _, name := range names {
			if p := v.uploads().child(name); !recorded[p] {
				suspectAt(p)
			}
		}
	}
	if err != nil {
		return err
	}
	return c.sift(len(suspects), func(i int) suspect { return suspects[i] })
}

func (tx *Tx) checkPart(p Path) (*fault, error) {
	row, found, err := parts.Get(tx, p.Name())
	e := &Entry{Path: p}
	if err == nil {
		err = tx.s.lstat(e)
	}
	switch ours := found && row.path(p.Name()) == p; {
	case err != nil:
		return nil, err
	case ours && (!e.Exists || e.Size != row.Size):
		return &fault{p, "is a part of an unfinished upload, and is missing or cut short on disk", func() error { return tx.dropPart(p.Name(), p) }}, nil
	case !ours && (e.Exists || e.Blocked):
		return &fault{p, "is left over from an upload that has ended", func() error { return tx.discard(e) }}, nil
	}
	return nil, nil
}
