// Package owners reads the table that says whose files are whose when a share moves in:
// each row has a uid or a folder, and a login name. It does no I/O of its own.
package owners

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"roledav/authz"
	"roledav/internal/slashpath"
)

// MaxSize is the limit for a table, in bytes.
const MaxSize = 16 << 20

// A Site finds what a table names. For what is not there, its errors match [fs.ErrNotExist].
type Site struct {
	User   func(login string) (authz.User, error)
	Folder func(text string) (path string, err error) // from the top of the tree, with no slash at either end
}

// A Table gives files their owners. The zero Table knows nobody.
type Table struct {
	Notes []string // on the lines that were passed over

	uids    map[uint32]owner
	folders map[string]owner
}

type owner struct {
	user authz.User
	line int
}

// Owner returns whose a file is: the nearest folder above it decides, and failing that its uid.
func (t *Table) Owner(path string, uid uint32) (authz.User, bool) {
	for len(t.folders) > 0 && path != "" {
		path = slashpath.Parent(path)
		if o, ok := t.folders[path]; ok {
			return o.user, true
		}
	}
	o, ok := t.uids[uid]
	return o.user, ok
}

// A Mistake is something in the table that its author must correct.
type Mistake struct{ error }

func mistake(line int, format string, args ...any) error {
	return Mistake{fmt.Errorf("line %d: "+format, append([]any{line}, args...)...)}
}

// maxMistakes is how many are reported at once.
const maxMistakes = 20

// Read reads a table. It guesses nothing that could give a file to the wrong person.
func Read(data []byte, site Site) (*Table, error) {
	if len(data) > MaxSize {
		return nil, Mistake{fmt.Errorf("it is larger than %d MiB", MaxSize>>20)}
	}
	possible, err := encodings(data)
	if err != nil {
		return nil, Mistake{err}
	}
	// Of several code pages, the right one is that in which most of the names exist.
	site = Site{User: remembered(site.User), Folder: remembered(site.Folder)}
	var best *reader
	undecided := false
	for _, from := range possible {
		r := &reader{site: site, table: &Table{uids: map[uint32]owner{}, folders: map[string]owner{}}}
		rows, err := readRows(data, from)
		if err != nil {
			return nil, Mistake{err}
		}
		if err := r.read(rows); err != nil {
			return nil, err
		}
		if best == nil || r.found > best.found {
			best, undecided = r, false
		} else if r.found == best.found && !r.table.sameAs(best.table) {
			undecided = true
		}
	}
	switch {
	case len(best.mistakes) > 0:
		return nil, errors.Join(best.mistakes...)
	case undecided:
		return nil, Mistake{errors.New("it names other folders or people in one code page than in another: save it as UTF-8")}
	case len(best.table.uids)+len(best.table.folders) == 0:
		return nil, Mistake{errors.New("no line has a uid or a folder, and then a login name that exists")}
	}
	return best.table, nil
}

func (t *Table) sameAs(other *Table) bool {
	same := func(a, b owner) bool { return a.user.ID == b.user.ID }
	return maps.EqualFunc(t.uids, other.uids, same) && maps.EqualFunc(t.folders, other.folders, same)
}

// remembered asks for each text once.
func remembered[T any](find func(string) (T, error)) func(string) (T, error) {
	type answer struct {
		value T
		err   error
	}
	answers := map[string]answer{}
	return func(text string) (T, error) {
		a, known := answers[text]
		if !known {
			a.value, a.err = find(text)
			answers[text] = a
		}
		return a.value, a.err
	}
}

type reader struct {
	site     Site
	table    *Table
	header   *header
	begun    bool // a row of data has been seen, so what follows is no title
	found    int  // how many of the cells name something that exists
	mistakes []error
}

// read fails only if the site does.
func (r *reader) read(rows []row) error {
	rows = slices.DeleteFunc(rows, func(one row) bool { return one.likeComment() && !r.isFolder(one.filled()[0]) })
	if at := slices.IndexFunc(rows, func(one row) bool { return r.asHeader(one) != nil }); at >= 0 && !slices.ContainsFunc(rows[:at], r.isPair) {
		rows = rows[at:]
	}
	for i := 0; i < len(rows) && len(r.mistakes) < maxMistakes; i++ {
		if h := r.asHeader(rows[i]); h != nil { // it may be repeated, or begin a second table
			r.header = h
		} else if r.header != nil && r.header.doubt != nil {
			r.mistakes = append(r.mistakes, r.header.doubt)
			break
		} else if err := r.row(rows[i]); errors.As(err, new(Mistake)) {
			r.mistakes = append(r.mistakes, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// isFolder says yes in doubt, so that the row is read and meets the error.
func (r *reader) isFolder(text string) bool {
	_, err := r.site.Folder(text)
	return !errors.Is(err, fs.ErrNotExist)
}

// asHeader is like headerOf, but knows that "Old folder,user1" is data.
func (r *reader) asHeader(one row) *header {
	h := headerOf(one)
	if h == nil || !r.isFolder(one.cell(h.key)) {
		return h
	}
	if _, err := r.user(one.cell(h.login)); r.begun || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return h
}

// isPair reports whether a row above what looks like the header is data already.
func (r *reader) isPair(one row) bool {
	cells := one.filled()
	if len(cells) != 2 {
		return false
	}
	_, err := r.user(cells[1])
	return err == nil
}

func (r *reader) user(login string) (authz.User, error) {
	if login == "" {
		return authz.User{}, fs.ErrNotExist
	}
	user, err := r.site.User(login)
	if lower := strings.ToLower(login); errors.Is(err, fs.ErrNotExist) && lower != login {
		return r.site.User(lower)
	}
	return user, err
}

// cells returns a row's key and login name.
func (r *reader) cells(one row) (key, login string, err error) {
	if r.header != nil {
		return one.cell(r.header.key), one.cell(r.header.login), nil
	}
	cells := append(one.filled(), "")
	switch _, isUID := parseUID(cells[1]); {
	case len(cells) > 3:
		return "", "", mistake(one.line, "it has %d cells; keep two, or add a header such as uid,login", len(cells)-1)
	case isUID && !numeric.MatchString(cells[0]):
		if _, err := r.site.Folder(cells[0]); err != nil {
			return cells[1], cells[0], nil
		}
	}
	return cells[0], cells[1], nil
}

func (r *reader) row(one row) error {
	key, login, err := r.cells(one)
	if err != nil && (r.begun || slices.ContainsFunc(one.cells, func(cell string) bool { _, err := r.user(cell); return err == nil })) {
		return err
	}
	user, userErr := r.user(login)
	if userErr != nil && !errors.Is(userErr, fs.ErrNotExist) {
		return userErr
	}
	uid, folder, keyErr := r.key(one.line, key)
	for _, err := range [...]error{userErr, keyErr} {
		if err == nil {
			r.found++
		}
	}
	switch {
	case keyErr != nil && !errors.As(keyErr, new(Mistake)):
		return keyErr
	case keyErr != nil && userErr != nil && !r.begun && r.header == nil:
		r.table.Notes = append(r.table.Notes, fmt.Sprintf("line %d is taken for a title or a header: %q", one.line, strings.Join(one.filled(), " ")))
		return nil
	case login == "" && (keyErr == nil || !strings.ContainsAny(key, "\t;|,/") && !unicode.IsDigit(rune((key + " ")[0]))):
		r.table.Notes = append(r.table.Notes, fmt.Sprintf("line %d has no login name, and is passed over: %q", one.line, strings.Join(one.filled(), " ")))
		return nil
	}
	r.begun = true
	switch o := (owner{user, one.line}); {
	case keyErr != nil:
		return keyErr
	case userErr != nil:
		return mistake(one.line, "there is no user %q", login)
	case folder != nil:
		return add(r.table.folders, *folder, key, o)
	default:
		return add(r.table.uids, uid, key, o)
	}
}

func add[K comparable](owners map[K]owner, key K, text string, o owner) error {
	if earlier, ok := owners[key]; ok && earlier.user.ID != o.user.ID {
		return mistake(o.line, "it gives %q to %s, but line %d gives it to %s", text, o.user.Name, earlier.line, earlier.user.Name)
	}
	owners[key] = o
	return nil
}

// key returns a uid, or else a folder.
func (r *reader) key(line int, text string) (uid uint32, folder *string, err error) {
	if text == "" {
		return 0, nil, mistake(line, "it has no uid or folder")
	}
	uid, isUID := parseUID(text)
	if isUID && r.header != nil && !r.header.folders {
		return uid, nil, nil
	}
	path, err := r.site.Folder(text)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case missing && isUID:
		return uid, nil, nil
	case missing && numeric.MatchString(text):
		return 0, nil, mistake(line, "%q is no uid; have the spreadsheet show all its digits", text)
	case missing:
		return 0, nil, mistake(line, "there is no folder %q", text)
	case errors.As(err, new(Mistake)):
		return 0, nil, mistake(line, "%w", err)
	case err == nil && isUID && (r.header == nil || r.header.uids):
		return 0, nil, mistake(line, "%s is a uid and a folder; write %[1]s/ for the folder, or head the column uid", text)
	}
	return 0, &path, err
}

// Ambiguous is the error of [Site.Folder] for a text that fits two folders.
func Ambiguous(text, one, other string) error {
	return Mistake{fmt.Errorf("%q may be /%s or /%s; write it out as the disk spells it", text, one, other)}
}

var (
	numeric  = regexp.MustCompile(`^[-+]?\d[\d.,]*([eE][-+]?\d+)?$`)
	grouped  = regexp.MustCompile(`^[1-9]\d{0,2}([.,'’ ]\d{3})+([.,]0{1,2})?$`)
	exponent = regexp.MustCompile(`^(\d)[.,](\d+)[eE]\+?0?(\d)$`)
	whole    = regexp.MustCompile(`^\+?\d+([.,]0+)?$`)
)

// parseUID reads a whole number as a spreadsheet may show it: 1001, 1,001, 1.001, 1001.00 or 1.001E+03.
func parseUID(text string) (uint32, bool) {
	text = norm.NFKC.String(strings.TrimPrefix(text, "'"))
	if m := exponent.FindStringSubmatch(text); m != nil {
		if places := int(m[3][0] - '0'); places <= len(m[2]) { // with fewer digits, it has been rounded
			text = m[1] + m[2][:places] + "." + m[2][places:] + "0000"
		}
	}
	m := grouped.FindStringSubmatch(text)
	if m == nil {
		if m = whole.FindStringSubmatch(text); m == nil {
			return 0, false
		}
	}
	digits := strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, strings.TrimSuffix(text, m[len(m)-1]))
	uid, err := strconv.ParseUint(digits, 10, 32)
	return uint32(uid), err == nil
}
