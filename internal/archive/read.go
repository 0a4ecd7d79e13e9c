// Package archive owns the zip format: writing one that every system unpacks safely, and
// reading those that people have. It knows no permissions, and opens no file.
package archive

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io"
	iofs "io/fs"
	"math"
	"path"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/text/encoding"

	"roledav/internal/casefold"
	"roledav/internal/deflate64"
	"roledav/internal/refusal"
	"roledav/internal/saving"
	"roledav/store"
)

// The limits for a zip to unpack.
const (
	MaxEntries   = 10_000
	maxBytes     = 10_000_000_000
	maxDirectory = 16 << 20 // archive/zip holds it in memory
)

var errManyEntries = refusal.New(refusal.ErrTooLarge, "a zip is unpacked only if it holds at most %d files and folders", MaxEntries)

// An Entry is a file or folder that unpacking will make.
type Entry struct {
	Name string    // below the destination, which itself is "."
	file *zip.File // nil for a folder
}

// Folder reports whether the entry is one.
func (z *Entry) Folder() bool { return z.file == nil }

// Size is how many bytes the entry unpacks to, at most.
func (z *Entry) Size() int64 {
	if z.file == nil {
		return 0
	}
	return int64(z.file.UncompressedSize64) //nolint:gosec // Read has held it to the limit
}

// Modified is the entry's time, or zero if it has none.
func (z *Entry) Modified() time.Time {
	if z.file.Modified.Year() < 1980 { // an entry with no time has the last days of 1979
		return time.Time{}
	}
	return z.file.Modified
}

// Unpack writes a file's content to w. It tells a damaged zip from a writer that failed.
func (z *Entry) Unpack(ctx context.Context, w io.Writer, buf []byte) error {
	r, err := z.file.Open()
	if err == nil {
		defer r.Close()
	}
	for err == nil {
		var n int
		n, err = r.Read(buf)
		if _, failed := w.Write(buf[:n]); failed != nil || ctx.Err() != nil {
			return cmp.Or(failed, ctx.Err())
		}
	}
	if !errors.Is(err, io.EOF) || r == nil {
		return zipFault(err, "nothing was unpacked: %q is damaged", z.Name)
	}
	return nil
}

// Options say how to read the names in a zip.
type Options struct {
	Encoding   string // of names that are not marked as Unicode; empty to guess
	IgnoreCase bool   // names that differ only in letter case are the same
}

// Read reads what a zip would make, each folder before what it holds.
func Read(file io.ReaderAt, size int64, opts Options) ([]Entry, error) {
	legacy, err := findEncoding(opts.Encoding)
	if err != nil {
		return nil, err
	}
	limited := &limitedReaderAt{file, maxDirectory}
	r, err := zip.NewReader(limited, size)
	switch {
	case limited.left < 0:
		return nil, refusal.New(refusal.ErrTooLarge, "%v, whose names and comments take at most %d MiB", errManyEntries, maxDirectory>>20)
	case err != nil && !errors.Is(err, zip.ErrInsecurePath): // zipNames says which name
		return nil, zipFault(err, "that is not a zip, or it is damaged")
	}
	if slices.ContainsFunc(r.File, isEncrypted) {
		return nil, refusal.New(refusal.ErrBadRequest, "the zip is encrypted; unpack it with its password on your own computer, and upload the files")
	}
	limited.left = math.MaxInt64
	r.RegisterDecompressor(deflate64.Method, deflate64.NewReader)
	entries, byKey := []Entry{{Name: "."}}, map[string]Entry{}
	var total uint64
	for _, f := range r.File {
		names, folder, err := zipNames(f, legacy)
		if err != nil {
			return nil, err
		}
		above := entries[0]
		for i, name := range names {
			z := Entry{Name: path.Join(above.Name, name)}
			if i == len(names)-1 && !folder {
				// The size that an entry states binds it: archive/zip fails at the first byte beyond.
				z.file, total = f, total+min(f.UncompressedSize64, maxBytes+1)
			}
			var known bool
			key := z.Name
			if opts.IgnoreCase {
				key = casefold.Key(key)
			}
			if above, known = byKey[key]; !known {
				entries, byKey[key], above = append(entries, z), z, z
			} else if !above.Folder() || !z.Folder() {
				return nil, refusal.New(refusal.ErrBadRequest, "the zip holds the name %q twice", z.Name)
			}
		}
		if len(byKey) > MaxEntries {
			return nil, errManyEntries
		}
	}
	if total > maxBytes {
		return nil, refusal.New(refusal.ErrTooLarge, "a zip is unpacked only if that gives at most %d GB", maxBytes/1_000_000_000)
	}
	return entries, nil
}

func isEncrypted(f *zip.File) bool { return f.Flags&1 != 0 }

// zipNames returns the names on the way to an entry, or none for what programs leave lying around.
func zipNames(f *zip.File, legacy encoding.Encoding) (names []string, folder bool, err error) {
	name, err := entryName(&f.FileHeader, legacy)
	if err != nil {
		return nil, false, err
	}
	folder = strings.HasSuffix(name, "/") || f.Mode().IsDir()
	names = slices.DeleteFunc(strings.Split(name, "/"), func(s string) bool { return s == "" || s == "." })
	var fault string
	switch _, pathErr := store.ParsePath(strings.Join(names, "/")); {
	case len(names) == 0: // Dropbox and Java's jar have an entry for the top folder
		return nil, false, nil
	case strings.HasPrefix(name, "/") || hasDrive(name) && strings.HasPrefix(name[2:], "/") || slices.Contains(names, ".."):
		fault = "would lie outside the folder"
	case pathErr != nil:
		fault = "has a name that will not do: " + pathErr.Error()
	case names[0] == "__MACOSX" || !folder && saving.Classify(names[len(names)-1], false).Kind.Clutter():
		return nil, false, nil
	case f.Mode()&iofs.ModeSymlink != 0:
		fault = "is a symbolic link"
	case !folder && f.Method != zip.Store && f.Method != zip.Deflate && f.Method != deflate64.Method:
		fault = "is compressed with another method than deflate or Deflate64"
	case slices.ContainsFunc(names, saving.IsBox):
		fault = "has the name of a program's temporary folder"
	default:
		return names, folder, nil
	}
	return nil, false, refusal.New(refusal.ErrBadRequest, "nothing was unpacked: %.200q %s", name, fault)
}

// zipFault tells a bad zip from a disk that failed.
func zipFault(err error, format string, args ...any) error {
	if errors.Is(err, syscall.EIO) {
		return err
	}
	return refusal.New(refusal.ErrBadRequest, format, args...)
}

// A limitedReaderAt fails once it has read more than is left.
type limitedReaderAt struct {
	r    io.ReaderAt
	left int64
}

func (r *limitedReaderAt) ReadAt(b []byte, at int64) (int, error) {
	if r.left -= int64(len(b)); r.left < 0 {
		return 0, errManyEntries
	}
	return r.r.ReadAt(b, at)
}
