package store

import (
	"errors"
	"io/fs"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"roledav/internal/casefold"
)

// A name has several spellings: composed or decomposed, and where letter case is
// ignored, in any case. Records, locks and rules know one of them, the disk's, so
// every path from outside is spelled before it is used.

// IgnoresCase reports whether names in a folder that differ only in letter case are the same.
func (s *Store) IgnoresCase(folder Path) bool { return s.opts.IgnoreCase || s.volume(folder).foldsCase }

// Spell is [Tx.Spell] outside a transaction. After an error it returns the path as given.
func (s *Store) Spell(p Path) Path {
	if !s.anyIgnoresCase {
		return s.spellForms(p)
	}
	spelled := p
	_ = s.observe(func(tx *Tx) (err error) { // the caller's next look at the path meets the same error
		spelled, err = tx.spell(p)
		return err
	})
	return spelled
}

// Spell returns a path as the disk spells it. Each name is looked for as given,
// then composed, then decomposed, and then, where letter case is ignored, in any
// case. One that is not there becomes composed (NFC). Until the transaction ends,
// nobody else makes, renames or removes the path in any letter case.
//
// A name that only the disk takes for another, such as FAT's "REPORT~1", gives [ErrBadPath].
func (tx *Tx) Spell(p Path) (Path, error) {
	if !tx.s.anyIgnoresCase {
		return tx.s.spellForms(p), nil
	}
	if err := tx.claim(p, readSelf); err != nil {
		return p, err
	}
	return tx.spell(p)
}

// claimed returns the path under which p is claimed, which all its spellings share.
func (s *Store) claimed(p Path) Path {
	if !s.anyIgnoresCase || strings.HasPrefix(p.s, "\x00") { // a table's row
		return p
	}
	return Path{casefold.Key(p.s)}
}

// spellForms spells a path where letter case matters.
func (s *Store) spellForms(p Path) Path {
	if !strings.ContainsFunc(p.s, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return p
	}
	if there, _ := s.occupied(p); there {
		return p
	}
	name, _ := s.findForm(s.spellForms(p.Parent()), p.Name())
	return name
}

func forms(name string) []string {
	return slices.Compact([]string{name, norm.NFC.String(name), norm.NFD.String(name)})
}

func (s *Store) findForm(dir Path, name string) (p Path, found bool) {
	for _, form := range forms(name) {
		if there, _ := s.occupied(dir.child(form)); there {
			return dir.child(form), true
		}
	}
	return dir.child(norm.NFC.String(name)), false
}

func (tx *Tx) spell(p Path) (Path, error) {
	s := tx.s
	if p.s == "" {
		return p, nil
	}
	if !s.volume(p).foldsCase && !s.volumes[0].foldsCase {
		if there, _ := s.occupied(p); there {
			return p, nil
		}
	}
	dir, err := tx.spell(p.Parent())
	if err != nil {
		return dir.child(p.Name()), err
	}
	name := p.Name()
	if top := dir.child(name); top == s.volume(top).top {
		return top, nil
	}
	if s.volume(dir).foldsCase {
		return tx.findOnFoldingDisk(dir, name)
	}
	spelled, found := s.findForm(dir, name)
	if found || !s.IgnoresCase(dir) {
		return spelled, nil
	}
	for _, other := range slices.Concat(tx.recordedSpellings(dir, name), s.recentSpellings(dir, name)) {
		if there, _ := s.occupied(dir.child(other)); there {
			return dir.child(other), nil
		}
	}
	return spelled, tx.err
}

// findOnFoldingDisk cannot ask the disk whether a name is spelled right, for it says yes to all spellings.
func (tx *Tx) findOnFoldingDisk(dir Path, name string) (Path, error) {
	s, fresh := tx.s, dir.child(norm.NFC.String(name))
	recorded := tx.recordedSpellings(dir, name)
	if len(recorded) == 1 {
		if there, _ := s.occupied(dir.child(recorded[0])); there {
			return dir.child(recorded[0]), nil
		}
	}
	if len(recorded)+len(s.recentSpellings(dir, name)) == 0 {
		if _, found := s.findForm(dir, name); !found {
			return fresh, tx.err
		}
	}
	listed, err := s.readSpellings(dir)
	if err != nil && !absent(err) {
		return fresh, err
	}
	spellings := listed.of(name)
	switch {
	case slices.Contains(spellings, name):
		return dir.child(name), nil
	case len(spellings) > 0:
		return dir.child(spellings[0]), nil
	}
	if _, found := s.findForm(dir, name); found {
		return fresh, errSecondName
	}
	return fresh, tx.err
}

// fewRecords is how many keys are read through sooner than told apart by another letter.
const fewRecords = 32

// recordedSpellings returns the names of a folder's live records that differ from
// name at most in letter case. The keys are in order, so it follows only those
// beginnings of the name that some key has, and never reads a large folder through.
func (tx *Tx) recordedSpellings(dir Path, name string) (found []string) {
	folder := tx.recorded(dir)
	if !folder.folder && dir.s != "" {
		return nil
	}
	want := casefold.Key(name)
	var search func(prefix, rest string)
	search = func(prefix, rest string) {
		seen := 0
		tx.scan(prefix, func(key, value []byte) bool {
			var r Record
			if other := string(key[afterID:]); casefold.Key(other) == want && r.decode(value, "") && !r.retired {
				found = append(found, other)
			}
			seen++
			return seen < fewRecords
		})
		if seen < fewRecords || rest == "" {
			return
		}
		at := strings.IndexFunc(rest, func(r rune) bool { return unicode.SimpleFold(r) != r })
		if at < 0 {
			search(prefix+rest, "")
			return
		}
		first, size := utf8.DecodeRuneInString(rest[at:])
		for letter := unicode.SimpleFold(first); ; letter = unicode.SimpleFold(letter) {
			if search(prefix+rest[:at]+string(letter), rest[at+size:]); letter == first {
				return
			}
		}
	}
	for _, form := range forms(name) {
		search(entryKey(folder.ID, ""), form)
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// lstatExact is like lstat, but on a disk that ignores letter case, another spelling of the last name does not count.
func (s *Store) lstatExact(e *Entry) error {
	v := s.volume(e.Path)
	if err := s.lstat(e); err != nil || !v.foldsCase || e.Path == v.top || !e.Exists && !e.Blocked {
		return err
	}
	names, err := s.names(e.Path.Parent())
	if err == nil && !slices.Contains(names, e.Path.Name()) {
		e.Exists, e.Blocked, e.Folder = false, false, false
	}
	return err
}

// respells reports whether a rename changes nothing but letter case on a disk that
// would take the new name for taken. Such a rename goes by way of staging.
func (s *Store) respells(from, to Path) bool {
	return s.volume(to).foldsCase && from.Parent() == to.Parent() && casefold.Equal(from.Name(), to.Name())
}

// probeCase reports whether the disk finds a name in a folder, or failing that in
// the first folders below it, under another letter case than it lists.
func (s *Store) probeCase(dir Path, depth int) (folds, known bool, err error) {
	names, err := s.names(dir)
	if absent(err) || errors.Is(err, fs.ErrPermission) {
		return false, false, nil
	} else if err != nil {
		return false, false, err
	}
	for _, name := range names {
		if other := strings.Map(swapASCIICase, name); other != name && utf8.ValidString(name) {
			folds, err = s.occupied(dir.child(other))
			return folds && !slices.Contains(names, other), true, err
		}
	}
	for i := 0; i < min(len(names), 8) && depth > 0 && !known && err == nil; i++ {
		folds, known, err = s.probeCase(dir.child(names[i]), depth-1)
	}
	return folds, known, err
}

func swapASCIICase(r rune) rune {
	if r < utf8.RuneSelf && unicode.IsLetter(r) {
		return r ^ ('a' - 'A')
	}
	return r
}

// learnCase finds out whether a storage's disk ignores letter case. It writes nothing, since the disk may be read-only.
func (s *Store) learnCase(v *volume) (err error) {
	v.foldsCase, _, err = s.probeCase(v.top, 4)
	s.anyIgnoresCase = s.anyIgnoresCase || s.IgnoresCase(v.top)
	return err
}

// twins reports the names in a folder that differ only in letter case, where that is ignored.
func (c *checker) twins(dir Path, children []child) {
	if !c.s.IgnoresCase(dir) {
		return
	}
	first := make(map[string]string, len(children))
	for _, child := range children {
		name := Path{child.path}.Name()
		key := casefold.Key(name)
		if twin, taken := first[key]; taken {
			c.found(Finding{Path: child.path, Problem: "has the name of " + twin + " in another letter case or form; rename one of them"})
		} else {
			first[key] = name
		}
	}
}
