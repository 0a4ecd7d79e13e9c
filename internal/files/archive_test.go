package files

import (
	"archive/zip"
	"bytes"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"roledav/authz"
)

// unpack returns each entry of a zip as its name, "=" and the first of its content.
func (w *office) unpack(data []byte) (entries []string) {
	w.t.Helper()
	r, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	w.ok(err)
	for _, f := range r.File {
		content, err := f.Open()
		w.ok(err)
		text, err := io.ReadAll(content)
		w.ok(err)
		if entries = append(entries, f.Name+"="+string(text[:min(len(text), 8)])); f.NonUTF8 {
			w.t.Errorf("%q is not marked as UTF-8", f.Name)
		}
	}
	return entries
}

func (w *office) archive(user string, names ...string) []string {
	w.t.Helper()
	a, err := w.fs.Archive(w.as(user), names)
	w.ok(err)
	var data bytes.Buffer
	n, err := a.WriteTo(&data)
	if w.ok(err); n != int64(data.Len()) {
		w.t.Errorf("%d bytes were written, and %d reported", data.Len(), n)
	}
	return append([]string{a.Name}, w.unpack(data.Bytes())...)
}

func TestArchiveHoldsOnlyWhatTheUserMayRead(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/sub", "/B/empty")
	w.put("bob", "/B/sub/Übung.txt", "own")
	w.put("bob", "/B/sub/.DS_Store", "litter")
	for name, flags := range map[string]authz.Flags{"/B/open.txt": authz.View, "/B/attach.txt": authz.Attach, "/B/secret.txt": 0} {
		w.put("bea", name, "hers")
		w.flag(name, flags)
	}
	w.drop("B/found.txt", "found")
	w.ok(os.Symlink("secret.txt", filepath.Join(w.disk, "B/link.txt")))
	w.put("cam", "/C/other.txt", "other")

	whole := []string{"B.zip", "B/=", "B/empty/=", "B/open.txt=hers", "B/sub/=", "B/sub/Übung.txt=own"}
	w.same(w.archive("bob", "/B"), whole...)
	w.same(w.archive("bob", "/"), whole...)
	w.same(w.archive("bob", "/B/sub", "/B/open.txt", "/B/sub/"), "files.zip", "sub/=", "sub/Übung.txt=own", "open.txt=hers")
	for _, hidden := range []string{"/B/secret.txt", "/B/attach.txt", "/B/found.txt", "/C"} {
		w.alike(404, officeErr(w.fs.Archive(w.as("bob"), []string{"/B/sub", hidden})), officeErr(w.fs.Archive(w.as("bob"), []string{"/B/sub", "/B/none"})))
	}
	w.refused(officeErr(w.fs.Archive(w.as("bob"), nil)), 400, "")
	w.reload(officeRole("b", func(r *authz.Role) { r.Allow = []string{"file.read"} }))
	w.refused(officeErr(w.fs.Archive(w.as("bob"), []string{"/B"})), 403, "folder.read")
}

func TestArchiveNamesCannotClimbOutOrCollide(t *testing.T) {
	w := newOffice(t, nil)
	for _, name := range []string{`C:/.. /x`, `C:/..\..\evil.txt`, `C:/a\b.txt`, "C:/a_b.txt", "C:/\xff\n", "C:/Cafe\u0301"} {
		w.drop("B/"+name, "x")
	}
	w.same(w.archive("ada", "/B/C:"), "C_.zip", "C_/=", "C_/___/=", "C_/___/x=x", "C_/.._.._evil.txt=x", "C_/Café=x",
		"C_/a_b.txt=x", "C_/a_b (2).txt=x", "C_/__=x")
}

// A meddlingWriter runs a function in the middle of the first write.
type meddlingWriter struct {
	bytes.Buffer
	meddle func()
}

func (m *meddlingWriter) Write(b []byte) (int, error) {
	if m.Len() == 0 {
		m.meddle()
	}
	return m.Buffer.Write(b)
}

func TestArchiveDecidesOnEachFileInItsTurnAndHoldsNobodyUp(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultFlags = authz.View })
	noise := make([]byte, 200_000)
	rand.Read(noise)
	w.put("bob", "/B/a.bin", "contents"+string(noise))
	for _, name := range []string{"/B/b.txt", "/B/c.txt", "/B/d.txt"} {
		w.put("bob", name, "before")
	}
	a, err := w.fs.Archive(w.as("bea"), []string{"/B"})
	w.ok(err)
	out := &meddlingWriter{meddle: func() {
		w.remove("bob", "/B/a.bin")
		w.flag("/B/b.txt", 0)
		w.remove("bob", "/B/c.txt")
		w.put("bob", "/B/d.txt", "after")
	}}
	w.ok(officeErr(a.WriteTo(out)))
	w.same(w.unpack(out.Bytes()), "B/=", "B/a.bin=contents", "B/d.txt=after")
	if log := w.auditLog(); !strings.Contains(log, "Action:archive Path:B/d.txt") || strings.Contains(log, "Action:archive Path:B/b.txt") {
		t.Errorf("the audit log does not tell which files were read: %s", log)
	}
}

func TestArchiveStreamsInConstantMemory(t *testing.T) {
	w := newOffice(t, nil)
	const size = 32 << 20
	w.drop("B/large.bin", "")
	w.ok(os.Truncate(filepath.Join(w.disk, "B/large.bin"), size))
	a, err := w.fs.Archive(w.as("ada"), []string{"/B"})
	w.ok(err)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	w.ok(officeErr(a.WriteTo(io.Discard)))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > size/4 {
		t.Errorf("a file of %d bytes took %d of memory", size, used)
	}
}
