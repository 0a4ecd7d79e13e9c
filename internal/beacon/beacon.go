// Package beacon tells whether this machine's mount of a shared file system shows at
// once what another machine has changed. Each server keeps renaming one file to the next
// number, and tells the others that number by another way. It knows nothing of that way.
package beacon

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"time"
)

// Prefix begins the name of every beacon.
const Prefix = "beacon-"

func name(dir string, n int64) string { return filepath.Join(dir, Prefix+strconv.FormatInt(n, 10)) }

// Light makes the beacon in a folder, with the number 1.
func Light(dir string) error { return os.WriteFile(name(dir, 1), nil, 0o600) }

// Advance gives the beacon with a number the next one.
func Advance(dir string, n int64) error { return os.Rename(name(dir, n), name(dir, n+1)) }

// The ways in which a mount fails.
var (
	ErrUnseen = errors.New("a file that another server has just made there cannot be seen from here")
	ErrCached = errors.New("a file that another server has just renamed there is still seen under its old name")
)

// ErrNoAnswer means that the other server has gone or stands still, so nothing is known.
var ErrNoAnswer = errors.New("the other server's beacon does not move")

// ahead is how far a beacon may have moved since its number was told.
const ahead = 6

// Watch follows another server's beacon until it has moved so many times. Told
// returns its latest number, or 0 once that server has gone.
func Watch(dir string, moves int64, patience time.Duration, told func() int64) error {
	first, deadline := told(), time.Now().Add(patience)
	for n := first; n > 0 && time.Now().Before(deadline); n = told() {
		if err := look(dir, n); err != nil {
			if after := told(); after == 0 || after >= n+ahead-1 {
				break
			}
			return err
		}
		if n >= first+moves {
			return nil
		}
		time.Sleep(patience / 100)
	}
	return ErrNoAnswer
}

// look asks for the names to come too, so that a mount which remembers missing names gives itself away.
func look(dir string, n int64) error {
	seen := false
	for i := n - 1; i <= n+ahead; i++ { // upwards, as the beacon moves
		switch _, err := os.Lstat(name(dir, i)); {
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ESTALE):
		case err != nil:
			return err
		case i < n:
			return ErrCached
		default:
			seen = true
		}
	}
	if !seen {
		return ErrUnseen
	}
	return nil
}
