package archive

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"roledav/internal/casefold"
	"roledav/internal/refusal"
	"roledav/store"
)

func rawZip(headers ...zip.FileHeader) []byte {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, h := range headers {
		_, _ = z.CreateRaw(&h) // what it refuses is left out
	}
	_ = z.Close()
	return b.Bytes()
}

// wantSafe reads a zip, which is refused, or else stays inside its folder, names nothing twice and keeps to its sizes.
func wantSafe(t *testing.T, file []byte, opts Options) {
	t.Helper()
	entries, err := Read(bytes.NewReader(file), int64(len(file)), opts)
	if err != nil && !errors.Is(err, refusal.ErrBadRequest) && !errors.Is(err, refusal.ErrTooLarge) {
		t.Fatalf("it fails with %v", err)
	}
	isFolder, folded := map[string]bool{".": true}, map[string]bool{}
	for _, e := range entries[min(len(entries), 1):] {
		_, twice := isFolder[e.Name]
		if _, err := store.ParsePath(e.Name); err != nil || !filepath.IsLocal(e.Name) || !utf8.ValidString(e.Name) || strings.Contains(e.Name, `\`) {
			t.Fatalf("it would make %q (%v)", e.Name, err)
		} else if twice || opts.IgnoreCase && folded[casefold.Key(e.Name)] || !isFolder[path.Dir(e.Name)] {
			t.Fatalf("%q comes twice, or not after its folder", e.Name)
		}
		if isFolder[e.Name], folded[casefold.Key(e.Name)] = e.Folder(), true; e.Folder() {
			continue
		}
		out := &countingWriter{w: io.Discard}
		err := e.Unpack(t.Context(), out, make([]byte, 4096))
		if out.n > e.Size() || err == nil && out.n != e.Size() || err != nil && !errors.Is(err, refusal.ErrBadRequest) {
			t.Fatalf("%q states %d bytes, and gives %d (%v)", e.Name, e.Size(), out.n, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	var b bytes.Buffer
	z, top := NewWriter(&b)
	folder, _ := top.AddFolder("a", time.Time{})
	w, _ := folder.AddFile("b", time.Time{})
	_, _ = io.WriteString(w, strings.Repeat("text ", 20))
	_ = z.Close()
	f.Add(b.Bytes())
	f.Add(rawZip(zip.FileHeader{Name: "a/../b"}, zip.FileHeader{Name: "c", Method: 9, UncompressedSize64: 1 << 33}))
	f.Fuzz(func(t *testing.T, file []byte) { wantSafe(t, file, Options{}) })
}

// FuzzEntryNames makes a sound zip, with the right checksum in its Unicode path field, so that all of its input reaches the names.
func FuzzEntryNames(f *testing.F) {
	f.Add("A/\x81ber", `a\b/`, "", []byte{}, "", true)
	f.Add("x", "\x83\x5c/y", "../é", []byte{1, 0, 0, 0}, "shift_jis", false)
	f.Add("e\u0301/./x", "__MACOSX/._x", "É/X", []byte{0x75, 0x70, 9, 0, 1}, "cp866", true)
	f.Fuzz(func(t *testing.T, first, second, unicodeName string, extra []byte, encoding string, ignoreCase bool) {
		le := binary.LittleEndian
		field := append(le.AppendUint16(le.AppendUint16(bytes.Clone(extra), 0x7075), uint16(5+len(unicodeName))), 1)
		field = append(le.AppendUint32(field, crc32.ChecksumIEEE([]byte(second))), unicodeName...)
		wantSafe(t, rawZip(zip.FileHeader{Name: first, Extra: extra}, zip.FileHeader{Name: second, Extra: field}), Options{encoding, ignoreCase})
	})
}

// Whatever its files are called, a zip that we write has one harmless name for each.
func FuzzWrittenNames(f *testing.F) {
	f.Add(`a\b/a_b/a_b (2)/.. /C:x/` + "\xff/e\u0301/é")
	f.Fuzz(func(t *testing.T, list string) {
		taken, given := zipFolder{}, map[string]bool{}
		for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == '/' }) {
			got := taken.uniqueName(portableName(name, true))
			if given[got] || strings.ContainsAny(got, "/\\\x00\n") || hasDrive(got) || strings.Trim(got, ". ") == "" || !utf8.ValidString(got) {
				t.Fatalf("%q is written as %q", name, got)
			}
			given[got] = true
		}
	})
}
