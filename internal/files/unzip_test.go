package files

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	iofs "io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/archive"
	"roledav/internal/failpoint"
	"roledav/internal/lab"
)

// putZip uploads /B/in.zip. Each file holds "text", whatever else its header states.
func (w *office) putZip(user string, headers ...zip.FileHeader) {
	w.t.Helper()
	const text = "text"
	var data bytes.Buffer
	z := zip.NewWriter(&data)
	for _, h := range headers {
		folder := strings.HasSuffix(h.Name, "/")
		if !folder {
			h.CompressedSize64 = uint64(len(text))
			h.UncompressedSize64, h.CRC32 = cmp.Or(h.UncompressedSize64, h.CompressedSize64), cmp.Or(h.CRC32, crc32.ChecksumIEEE([]byte(text)))
		}
		content, err := z.CreateRaw(&h)
		if w.ok(err); !folder {
			w.ok(officeErr(content.Write([]byte(text))))
		}
	}
	w.ok(z.Close())
	w.put(user, "/B/in.zip", data.String())
}

func zipOfNames(names ...string) (headers []zip.FileHeader) {
	for _, name := range names {
		headers = append(headers, zip.FileHeader{Name: name})
	}
	return headers
}

func (w *office) unzip(user, to string) error {
	return officeErr(w.fs.Unzip(w.as(user), "/B/in.zip", to, ""))
}

func allowingFolders(r *authz.Role) { r.Allow = append(r.Allow, "folder.add") }

func TestUnzipMakesFilesAsUploadsWould(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) { c.DefaultFlags = authz.View })
	w.mkdir("/B/sub")
	w.putZip("bob", zipOfNames("a.txt", "sub/", "sub/b.txt")...)
	made, err := w.fs.Unzip(w.as("bea"), "/B/in.zip", "", "")
	w.ok(err)
	if info := w.info("/B/sub/b.txt"); made != (Unzipped{Files: 2}) || info.Owner.Name != "bea" || info.Flags != authz.View {
		t.Errorf("made %+v, with %+v", made, info)
	}
	w.reads(w.text(w.fs.Open(w.as("bob"), "/B/a.txt")), "text")

	w.refused(w.unzip("bea", "/B/new"), 403, "folder.add")
	w.refused(w.unzip("bea", "/B/sub"), 403, "folder.add") // for sub/sub
	w.reload(officeRole("b", allowingFolders))
	if made, err = w.fs.Unzip(w.as("bea"), "/B/in.zip", "/B/new", ""); err != nil || made != (Unzipped{Files: 2, Folders: 2}) {
		t.Errorf("made %+v, %v", made, err)
	}
	w.same(w.onDisk("B/new"), "a.txt", "sub", "sub/b.txt")
	w.sound()
}

func TestUnzipUndoesAnArchive(t *testing.T) {
	w := newOffice(t, nil)
	w.mkdir("/B/sub", "/B/sub/empty")
	long, modified := strings.Repeat("text ", 50_000), time.Date(2020, 2, 3, 4, 5, 6, 0, time.UTC)
	_, _, err := w.fs.Put(w.as("bob"), "/B/sub/日本語.txt", strings.NewReader(long), -1, modified, nil)
	w.ok(err)
	a, err := w.fs.Archive(w.as("bob"), []string{"/B/sub"})
	w.ok(err)
	var data strings.Builder
	w.ok(officeErr(a.WriteTo(&data)))
	w.put("bob", "/B/in.zip", data.String())
	w.ok(w.unzip("ada", "/C"))
	w.same(w.onDisk("C"), "sub", "sub/empty", "sub/日本語.txt")
	if w.text(w.fs.Open(w.as("ada"), "/C/sub/日本語.txt")) != long || !w.info("/C/sub/日本語.txt").Modified.Equal(modified) {
		t.Error("the file has changed on the way")
	}
}

func TestUnzipNeedsItsOwnRightAndTellsNothingHidden(t *testing.T) {
	w := newOffice(t, nil)
	w.putZip("bob", zipOfNames("a.txt")...)
	w.alike(404, w.unzip("bea", "/B"), officeErr(w.fs.Unzip(w.as("bea"), "/B/none.zip", "/B", "")))
	w.alike(404, w.unzip("bob", "/C/sub"), w.unzip("bob", "/D/sub"))
	w.alike(404, w.unzip("bob", "/C"), w.unzip("bob", "/D"))
	w.flag("/B/in.zip", authz.View)
	w.refused(w.unzip("rex", "/B"), 403, "file.unzip")
	w.refused(officeErr(w.fs.Unzip(w.as("bob"), "/B", "/B", "")), 400, "folder")
	w.put("bob", "/B/in.zip", "no zip at all")
	w.refused(w.unzip("bob", "/B"), 400, "not a zip")
}

func TestAnInnerRootThatAKeyHidesAnswersLikeAFreeName(t *testing.T) {
	w := newOffice(t, func(c *authz.Config) {
		c.Roles["inner"] = authz.Role{Groups: []string{"c"}, Roots: []string{"B/Inner"}}
	})
	w.putZip("bob", zipOfNames("a.txt")...)
	key := w.withKey("bob", authz.Scope{Path: "B", Level: authz.Write}, authz.Scope{Path: "B/Inner", Level: authz.None})
	unzip := func(to string) error { return officeErr(w.fs.Unzip(key, "/B/in.zip", to, "")) }
	explain := func(name string) error { return officeErr(w.fs.Explain(key, "", authz.FileAdd, name)) }
	w.alike(404, unzip("/Inner"), unzip("/Other"))
	w.alike(404, explain("/Inner"), explain("/Other"))
}

func TestRefusedUnzipChangesNothing(t *testing.T) {
	link := zip.FileHeader{Name: "link"}
	link.SetMode(iofs.ModeSymlink | 0o777)
	var many []string
	for i := range archive.MaxEntries / 2 {
		many = append(many, fmt.Sprintf("%d/x", i))
	}
	w := newOffice(t, nil)
	w.mkdir("/B/locked")
	w.lock("ada", "/B/locked")
	w.put("bob", "/B/his.txt", "his")
	w.put("bea", "/B/hers.txt", "hers")
	for _, c := range []struct {
		bad    []zip.FileHeader
		role   func(*authz.Role)
		status int
		words  string
	}{
		{zipOfNames("../C/x"), nil, 400, "outside"},
		{zipOfNames(`a\..\..\x`), nil, 400, "outside"},
		{zipOfNames("/x"), nil, 400, "outside"},
		{zipOfNames(`C:\x`), nil, 400, "outside"},
		{zipOfNames(".roledav/x"), nil, 400, "reserved"},
		{zipOfNames("bell\a"), nil, 400, "control characters"},
		{zipOfNames("x", "./x"), nil, 400, "twice"},
		{zipOfNames("x", "x/y"), nil, 400, "twice"},
		{zipOfNames("x.sb-0123abcd-AbCdEf/y"), nil, 400, "temporary folder"},
		{[]zip.FileHeader{link}, nil, 400, "symbolic link"},
		{[]zip.FileHeader{{Name: "x", Flags: 1}}, nil, 400, "encrypted"},
		{[]zip.FileHeader{{Name: "x", Method: 14}}, nil, 400, "another method"},
		{[]zip.FileHeader{{Name: "x", CRC32: 1}}, nil, 400, "damaged"},
		{[]zip.FileHeader{{Name: "x", UncompressedSize64: 1}}, nil, 400, "damaged"}, // it holds more than it states
		{[]zip.FileHeader{{Name: "x", UncompressedSize64: 9}}, nil, 400, "damaged"},
		{[]zip.FileHeader{{Name: "x", UncompressedSize64: 1 << 63}, {Name: "y", UncompressedSize64: 1 << 63}}, nil, 413, "10 GB"},
		{zipOfNames(many...), nil, 413, "10000"},
		{zipOfNames("his.txt"), nil, 409, `"his.txt": that name exists`},
		{zipOfNames("his.txt/x"), nil, 409, "exists"},
		{zipOfNames("hers.txt"), nil, 403, "that name is taken"},
		{zipOfNames("locked/x"), nil, 423, ""},
		{zipOfNames("x.exe"), func(r *authz.Role) { r.Extensions = []string{"txt"} }, 403, "extensions"},
		{zipOfNames("x.tmp"), func(r *authz.Role) { r.Extensions = []string{"txt"} }, 403, "extensions"},
		{nil, func(r *authz.Role) { r.MaxFileSize = 3 }, 413, "max_file_size"},
		{zipOfNames("x", "y"), func(r *authz.Role) { r.Quota = int64(len("his") + 3*len("text") - 1) }, 507, "quota"},
	} {
		w.reload(officeRole("b", func(r *authz.Role) {
			if allowingFolders(r); c.role != nil {
				c.role(r)
			}
		}))
		w.putZip("ada", append(zipOfNames("new/good.txt"), c.bad...)...)
		w.flag("/B/in.zip", authz.View)
		w.refused(w.unzip("bob", "/B"), c.status, c.words)
		w.same(w.onDisk("B"), "hers.txt", "his.txt", "in.zip", "locked")
	}
	w.same(w.onDisk("C"))
	w.sound()
}

func TestUnzipReadsTheNamesOfWindowsAndMacOS(t *testing.T) {
	unicodeField := func(raw, name string) []byte {
		field := binary.LittleEndian.AppendUint16([]byte{0x75, 0x70}, uint16(5+len(name)))
		return append(binary.LittleEndian.AppendUint32(append(field, 1), crc32.ChecksumIEEE([]byte(raw))), name...)
	}
	w := newOffice(t, nil)
	w.putZip("ada", append(
		zipOfNames("Gr\x94\xe1e.txt", "S\x9bren.txt", `dir\in.txt`, "Cafe\u0301.txt", "__MACOSX/._Cafe\u0301.txt", "dir/.DS_Store"),
		zip.FileHeader{Name: "\x8e\xe2\xe7\xa5\xe2", Extra: unicodeField("\x8e\xe2\xe7\xa5\xe2", "Отчет")},
		zip.FileHeader{Name: "renamed", Extra: unicodeField("before", "stale")},
	)...)
	w.ok(w.unzip("ada", "/C"))
	w.same(w.onDisk("C"), "Café.txt", "Größe.txt", "Søren.txt", "dir", "dir/in.txt", "renamed", "Отчет")
}

func TestUnzipIsWholeOrAbsentWhenTheDiskFails(t *testing.T) {
	w := newOffice(t, nil)
	w.putZip("ada", zipOfNames("a.txt", "sub/b.txt", "sub/deep/c.txt")...)
	for failing := int32(1); ; failing++ {
		var steps atomic.Int32
		reset := failpoint.Set(func(string) error {
			if steps.Add(1) == failing {
				return syscall.EIO
			}
			return nil
		})
		err := w.unzip("ada", "/C")
		reset()
		if err == nil {
			w.same(w.onDisk("C"), "a.txt", "sub", "sub/b.txt", "sub/deep", "sub/deep/c.txt")
			w.sound()
			if steps.Load() < failing {
				return
			}
			w.remove("ada", "/C/a.txt") // the step that failed was another's, or did not matter
			w.remove("ada", "/C/sub")
		}
		w.same(w.onDisk("C"))
	}
}

func TestInfoZIPReadsOurZipsAndWeReadIts(t *testing.T) {
	w := newOffice(t, nil)
	dir := t.TempDir()
	run := func(program string, args ...string) {
		cmd := exec.CommandContext(t.Context(), lab.Need(t, program, program), args...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "LC_ALL=C.UTF-8")
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", program, err, out)
		}
	}
	w.mkdir("/B/Übung")
	w.put("bob", "/B/Übung/日本語.txt", strings.Repeat("text", 100))
	a, err := w.fs.Archive(w.as("bob"), []string{"/B/Übung"})
	w.ok(err)
	var data bytes.Buffer
	w.ok(officeErr(a.WriteTo(&data)))
	w.ok(os.WriteFile(filepath.Join(dir, "ours.zip"), data.Bytes(), 0o600))
	run("unzip", "ours.zip")
	run("zip", "-r", filepath.Join(w.disk, "B/in.zip"), "Übung")
	w.ok(w.unzip("ada", "/C"))
	w.reads(w.text(w.fs.Open(w.as("ada"), "/C/Übung/日本語.txt")), strings.Repeat("text", 100))
}
