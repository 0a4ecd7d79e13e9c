// Package saving owns what counts as a save, as pure functions over values. It knows
// nothing of the store or of requests: the file service collects the facts, asks, and acts.
//
// A save is told by behaviour: a user empties a document's name and fills it again
// ([Vacancy.SavedBy]). Names decide only what behaviour cannot show: which files are
// private, which belong to a document, and which may pass a role's limits.
package saving

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"roledav/authz"
)

// A row is one pattern of the table of names.
type row struct {
	kind    authz.Kind
	pattern string
	types   []string                         // the extensions that a companion's document can have; nil for any
	fits    func(text, document string) bool // for a program that alters its document's name
}

var (
	drawings = []string{"dwg", "dxf", "dwt", "dws"}
	layouts  = []string{"indd", "indt", "indb", "icml"}
)

// builtIn is the one table of the names that programs use around a document. The first row that fits counts.
var builtIn = []row{
	{kind: authz.Litter, pattern: ".ds_store"},   // Finder
	{kind: authz.Litter, pattern: "thumbs.db"},   // Explorer
	{kind: authz.Litter, pattern: "desktop.ini"}, // Explorer

	{kind: authz.Companion, pattern: "~${name}", fits: fitsOffice},                         // Microsoft Office
	{kind: authz.Companion, pattern: ".~lock.{name}#"},                                     // LibreOffice
	{kind: authz.Companion, pattern: "._{name}"},                                           // macOS
	{kind: authz.Companion, pattern: ".#{name}"},                                           // Emacs
	{kind: authz.Companion, pattern: "{name}~lock~"},                                       // Affinity
	{kind: authz.Companion, pattern: "{stem}.dwl", types: drawings},                        // AutoCAD
	{kind: authz.Companion, pattern: "{stem}.dwl2", types: drawings},                       // AutoCAD
	{kind: authz.Companion, pattern: "{stem}.prlock", types: []string{"prproj"}},           // Premiere
	{kind: authz.Companion, pattern: "~{stem}~*.idlk", types: layouts, fits: fitsInDesign}, // InDesign

	{kind: authz.Swap, pattern: ".{name}.swp"},      // vim, nano
	{kind: authz.Swap, pattern: ".{name}.swo"},      // vim, when .swp is taken
	{kind: authz.Swap, pattern: ".{name}.swx"},      // vim, as a probe
	{kind: authz.Swap, pattern: ".{name}.kate-swp"}, // Kate
	{kind: authz.Swap, pattern: "#{name}#"},         // Emacs

	{kind: authz.Scratch, pattern: "*.tmp"},            // Office, LibreOffice, AutoCAD
	{kind: authz.Scratch, pattern: "~wr*"},             // Word
	{kind: authz.Scratch, pattern: ".~wr*"},            // Word on macOS
	{kind: authz.Scratch, pattern: "*~"},               // vim, Emacs
	{kind: authz.Scratch, pattern: ".goutputstream-*"}, // GNOME
}

// Office leaves out up to two leading letters of a long name.
func fitsOffice(text, document string) bool {
	for dropped := 0; dropped < 2 && document != text; dropped++ {
		_, n := utf8.DecodeRuneInString(document)
		document = document[n:]
	}
	return document == text
}

// InDesign writes the stem in small letters, and cuts a long one short.
func fitsInDesign(text, document string) bool {
	const shortestCut = 8
	written, whole := strings.ToLower(text[:max(strings.LastIndexByte(text, '~'), 0)]), strings.ToLower(stem(document))
	return written == whole || len(written) >= shortestCut && strings.HasPrefix(whole, written)
}

// A Name is what a name says about a file. A file's kind is fixed by the name that it is made under.
type Name struct {
	Kind authz.Kind

	// OrScratch marks eight hex digits, which is Excel's second file and also a date. It
	// is a document, unless it would be refused as one.
	OrScratch bool

	row  row
	text string // a companion's name from where its document's begins
}

// Classify tells what a name says about a file. The patterns come before the built-in table.
func (p Patterns) Classify(name string, inBox bool) Name {
	if inBox {
		return Name{Kind: authz.Scratch}
	}
	name = norm.NFC.String(name)
	for _, kind := range patternKinds {
		for _, pattern := range p[kind] {
			if n, ok := (row{kind: kind, pattern: norm.NFC.String(pattern)}).classify(name); ok {
				return n
			}
		}
	}
	for _, r := range builtIn {
		if n, ok := r.classify(name); ok {
			return n
		}
	}
	return Name{OrScratch: len(name) == 8 && strings.Trim(name, "0123456789ABCDEFabcdef") == ""}
}

// Classify is [Patterns.Classify] with the built-in table alone.
func Classify(name string, inBox bool) Name { return Patterns(nil).Classify(name, inBox) }

func (r row) classify(name string) (Name, bool) {
	before, placeholder, after := split(r.pattern)
	if placeholder == "" {
		return Name{Kind: r.kind}, matches(r.pattern, name) && (len(name) > literals(r.pattern) || !strings.Contains(r.pattern, "*"))
	}
	text, ok := cutFold(name, before)
	return Name{Kind: r.kind, row: r, text: text}, ok && len(text) > literals(after) && matchesEnd(after, text)
}

// Document returns the name that a companion's document most likely has, or "". Only
// says that no other can fit, so that the folder need not be searched.
func (n Name) Document() (name string, only bool) {
	_, placeholder, after := split(n.row.pattern)
	if placeholder != wholeName || strings.Contains(after, "*") {
		return "", false
	}
	return n.text[:len(n.text)-len(after)], n.row.fits == nil
}

// Lower returns the name in small letters, for a folder that ignores letter case.
func (n Name) Lower() Name {
	n.text = strings.ToLower(n.text)
	return n
}

// Accompanies reports whether a companion's name fits a document's.
func (n Name) Accompanies(document string) bool {
	document = norm.NFC.String(document)
	_, placeholder, after := split(n.row.pattern)
	switch {
	case placeholder == "" || n.row.types != nil && !slices.Contains(n.row.types, extension(document)):
		return false
	case n.row.fits != nil:
		return n.row.fits(n.text, document)
	case placeholder == stemOnly:
		document = stem(document)
	}
	rest, ok := strings.CutPrefix(n.text, document)
	return ok && matches(after, rest)
}

// Journal returns the database that SQLite would keep a file of this name for. The name
// counts only if that database is there: a person may keep a "2026.travel-journal".
func Journal(name string) (database string, ok bool) {
	for _, suffix := range [...]string{"-journal", "-wal", "-shm"} {
		if database, ok := strings.CutSuffix(name, suffix); ok && extension(database) != "" {
			return database, true
		}
	}
	return "", false
}

var boxPattern = regexp.MustCompile(`(?s)^.+\.sb-[0-9A-Fa-f]{8}-[0-9A-Za-z]{6}$`)

// IsBox reports whether a folder has the name of those that macOS saves through.
func IsBox(name string) bool { return boxPattern.MatchString(name) }

// extension is what follows a name's last dot, in small letters.
func extension(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		return strings.ToLower(name[dot+1:])
	}
	return ""
}

func stem(name string) string {
	if dot := strings.LastIndexByte(name, '.'); dot > 0 {
		return name[:dot]
	}
	return name
}
