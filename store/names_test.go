package store

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

func (s *site) listed(folder string) string {
	var shown []string
	must(s.t, s.on(folder, func(tx *Tx, e *Entry) error {
		entries, err := tx.List(e, nil)
		shown = nil
		for _, e := range entries {
			shown = append(shown, fmt.Sprintf("%s:%d", e.Path.Name(), e.Size))
		}
		return err
	}))
	return strings.Join(shown, " ")
}

func TestKnownNamesHideNoChangeOnDisk(t *testing.T) {
	s := newSite(t)
	if !s.volumes[0].disk.TellsOfChanges() {
		t.Skip("names are not kept on this file system")
	}
	s.mkdirs("d")
	s.writeOnDisk("d/a", "1")
	equal(t, "at first", s.listed("d"), "a:1")
	_, kept := s.nameCache.get(Path{"d"})
	equal(t, "names kept of a folder that has just changed", kept, false)

	s.nameCache.minAge = 20 * time.Millisecond
	for _, step := range []struct {
		change func()
		want   string
	}{
		{func() { s.writeOnDisk("d/a", "22") }, "a:2"},
		{func() { s.writeOnDisk("d/b", "") }, "a:2 b:0"},
		{func() { must(t, os.Rename(s.disk("d/a"), s.disk("d/c"))) }, "b:0 c:2"},
		{func() { // as rsync -t does
			before, err := os.Stat(s.disk("d"))
			must(t, err)
			s.writeOnDisk("d/e", "")
			must(t, os.Chtimes(s.disk("d"), before.ModTime(), before.ModTime()))
		}, "b:0 c:2 e:0"},
		{func() {
			must(t, os.Rename(s.disk("d"), s.disk("old")))
			must(t, os.Mkdir(s.disk("d"), 0o700))
		}, ""},
	} {
		time.Sleep(2 * s.nameCache.minAge)
		s.listed("d")
		_, kept = s.nameCache.get(Path{"d"})
		equal(t, "names kept", kept, true)
		step.change()
		equal(t, "after a change", s.listed("d"), step.want)
	}
}

func TestKnownNamesHaveALimit(t *testing.T) {
	c := nameCache{folders: map[Path]folderNames{}}
	third := folderNames{children: []child{{path: strings.Repeat("x", nameCacheBytes/3)}}}
	for _, folder := range []string{"a", "a", "b", "c", "d"} {
		c.put(Path{folder}, third)
	}
	c.put(Path{"huge"}, folderNames{children: []child{{path: strings.Repeat("x", nameCacheBytes)}}})
	_, last := c.get(Path{"d"})
	equal(t, "the last that fits is kept", last, true)
	equal(t, "folders kept", len(c.folders), 2)
}

func TestALargeFolderListsWhole(t *testing.T) {
	s := newSite(t)
	s.mkdirs("d")
	var want []string
	for i := range 3*statBatch + 1 {
		s.writeOnDisk(fmt.Sprintf("d/%04d", i), strings.Repeat("x", i%7))
		want = append(want, fmt.Sprintf("%04d:%d", i, i%7))
	}
	equal(t, "the listing", s.listed("d"), strings.Join(want, " "))
}
