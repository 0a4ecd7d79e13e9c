package archive

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"runtime"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addNumbered(t *testing.T, top *Folder, n int) {
	t.Helper()
	var folder *Folder
	for i := range n {
		var err error
		if i%1000 == 0 {
			folder, err = top.AddFolder(fmt.Sprint(i), time.Now())
		} else if w, addErr := folder.AddFile(fmt.Sprintf("report-%d.txt", i), time.Now()); addErr == nil {
			_, err = fmt.Fprint(w, i)
		} else {
			err = addErr
		}
		must(t, err)
	}
}

// afterZeros is a zip that begins with a stretch which takes no memory.
type afterZeros struct {
	zeros int64
	rest  *bytes.Reader
}

func (r afterZeros) ReadAt(p []byte, at int64) (int, error) {
	n := int(min(max(r.zeros-at, 0), int64(len(p))))
	clear(p[:n])
	m, err := r.rest.ReadAt(p[n:], max(at-r.zeros, 0))
	return n + m, err
}

func TestAZipOfManyRunsIsReadBackWhole(t *testing.T) {
	for _, c := range []struct {
		entries int
		offset  int64
	}{{0, 0}, {3, 0}, {runLength, 0}, {runLength + 1, 0}, {3 * runLength, 1<<32 - 200_000}, {1<<16 + 5, 0}} {
		var out bytes.Buffer
		z, top := NewWriter(&out)
		z.counted.n = c.offset // as if large files had come first
		addNumbered(t, top, c.entries)
		must(t, z.Close())
		r, err := zip.NewReader(afterZeros{c.offset, bytes.NewReader(out.Bytes())}, z.Written())
		if must(t, err); len(r.File) != c.entries {
			t.Fatalf("%+v: it has %d entries", c, len(r.File))
		}
		for i, f := range r.File {
			content, err := f.Open()
			must(t, err)
			got, err := io.ReadAll(content)
			if must(t, err); i%1000 != 0 && (string(got) != fmt.Sprint(i) || f.Name != fmt.Sprintf("%d/report-%d.txt", i-i%1000, i)) {
				t.Fatalf("%+v: entry %d is %s with %q", c, i, f.Name, got)
			}
		}
	}
}

func TestAZipKeepsLittleForEachEntry(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const entries = 10 * runLength
	z, top := NewWriter(io.Discard)
	addNumbered(t, top, entries)
	before := heap()
	addNumbered(t, top, entries)
	if each := (heap() - before) / entries; each > 50 {
		t.Errorf("%d bytes for each entry", each)
	}
	must(t, z.Close())
}
