package boltkv

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"

	"roledav/internal/kv"
)

// A backup is a bbolt file, then this text, then the SHA-256 of the bbolt file.
const backupSeal = "\nroledav backup, SHA-256:\n"

// WriteBackup writes a snapshot of either back end as a backup.
func WriteBackup(w io.Writer, snapshot kv.Snapshot) error {
	sum := sha256.New()
	_, err := snapshot.WriteTo(io.MultiWriter(w, sum))
	if err == nil {
		_, err = w.Write(sum.Sum([]byte(backupSeal)))
	}
	return err
}

// ErrBadBackup is not [kv.ErrDamaged], whose advice is for the records in use.
var ErrBadBackup = errors.New("not a backup of roledav's records, or a damaged one")

// OpenBackup opens a backup, or a plain copy of records.db, which has no seal.
func OpenBackup(file string) (db *DB, sealed bool, err error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, false, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, false, err
	}
	tail := make([]byte, len(backupSeal)+sha256.Size)
	size := info.Size() - int64(len(tail))
	if size <= 0 || !info.Mode().IsRegular() {
		return nil, false, ErrBadBackup
	}
	if _, err := f.ReadAt(tail, size); err != nil {
		return nil, false, err
	}
	want, sealed := bytes.CutPrefix(tail, []byte(backupSeal))
	if sealed {
		sum := sha256.New()
		if _, err := io.CopyN(sum, f, size); err != nil {
			return nil, false, err
		}
		if !bytes.Equal(sum.Sum(nil), want) {
			return nil, false, fmt.Errorf("%w: its checksum is wrong", ErrBadBackup)
		}
	}
	if db, err = Open(file, Options{ReadOnly: true}); errors.Is(err, kv.ErrDamaged) {
		err = ErrBadBackup
	}
	return db, sealed, err
}
