package saving

import (
	"strings"
	"testing"

	"roledav/authz"
)

var added = Patterns{authz.Companion: {"~{name}.lck", "{stem}.lock-*~"}, authz.Swap: {"{stem}.SV$"}, authz.Scratch: {"*.part", "dl*-*.x"}, authz.Litter: {".directory"}}

func TestANameGivesAKind(t *testing.T) {
	for kind, names := range map[authz.Kind]string{
		authz.Document:  "plan.docx 20261223 .tmp ~ ~$ ._ ## .dwl a.tmpx ~notes hall.bak sedX1y2Z3 data.db-journal .part dl.x a.directory ~a.idlk",
		authz.Scratch:   "a.tmp B.TMP ~WRD0001 .~WRD0002 plan.txt~ .goutputstream-7XK2Q2 film.PART dl1-2.x",
		authz.Companion: "~$an.docx .~lock.a.odt# ._a .#a.txt logo.af~lock~ hall.dwl HALL.DWL2 cut.prlock ~flyer~3xq7a(.idlk ~a.pcb.lck a.lock-7~",
		authz.Swap:      ".a.swp .a.swo .a.kate-swp #a.txt# hall.sv$",
		authz.Litter:    ".DS_Store thumbs.db Desktop.ini .directory",
	} {
		for name := range strings.FieldsSeq(names) {
			if got := added.Classify(name, false); got.Kind != kind || got.OrScratch != (name == "20261223") {
				t.Errorf("%s is %+v, want the kind %d", name, got, kind)
			}
			if got := added.Classify(name, true).Kind; got != authz.Scratch {
				t.Errorf("%s in a box has the kind %d", name, got)
			}
		}
	}
}

func TestACompanionFitsItsDocument(t *testing.T) {
	for _, c := range []struct{ companion, fits, fitsNot string }{
		{"~$port.docx", "port.docx eport.docx report.docx", "a-report.docx ort.docx"},
		{".~lock.pru\u0308f.odt#", "prüf.odt", "Prüf.odt prüf"},
		{"hall.dwl", "hall.dwg hall.DXF", "hall.pdf hall2.dwg hal.dwg"},
		{"~flyer~3xq7a(.idlk", "Flyer.indd", "Flyer2.indd Flyer.pdf"},
		{"~annual-report-2026~x.idlk", "Annual-Report-2026-final.indd", "Annual.indd"},
		{"a.b.lock-7~", "a.b.txt", "a.txt a.b.c.txt"},
		{"plan.tmp", "", "plan plan.tmp"},
	} {
		for document := range strings.FieldsSeq(c.fits + " " + c.fitsNot) {
			want := strings.Contains(" "+c.fits+" ", " "+document+" ")
			if got := added.Classify(c.companion, false).Accompanies(document); got != want {
				t.Errorf("%s accompanies %s: %t", c.companion, document, got)
			}
		}
	}
}

func TestAPatternIsChecked(t *testing.T) {
	for kind, patterns := range added {
		for _, pattern := range patterns {
			if err := CheckPattern(kind, pattern); err != nil {
				t.Errorf("%s: %v", pattern, err)
			}
		}
	}
	for kind, patterns := range map[authz.Kind][]string{
		authz.Litter:    {"", "*", "*.*", "a/b", " a", "a\n", "{name}.x", "a?", "[ab]", strings.Repeat("x", 256)},
		authz.Companion: {"*.lck", "{name}", "{stem}.*", "*{name}.x", "{name}{stem}.x", "{Name}.x"},
	} {
		for _, pattern := range patterns {
			if CheckPattern(kind, pattern) == nil {
				t.Errorf("%q passes for the kind %d", pattern, kind)
			}
		}
	}
}

func TestWhichNamesPassALimit(t *testing.T) {
	for _, c := range []struct {
		names           string
		untyped, serves bool
	}{
		{"plan.txt.AbCdEf .plan.txt.a1B2c3 plan.bak PLAN.OLD plan.txt-journal plan.txt___jb_bak___ sedX1y2Z3 .gsf-save-AB12CD 3A4F19C0 tmpa1_b2c3d", true, true},
		{"README other.bak myplan.txt.bak plan .profile qt_temp.Hp1234", true, false},
		{"tool.exe plan.txt.exe plan.EXE. plan.pdf plan.sh plan.txt .plan.sqlite3", false, false},
	} {
		for name := range strings.FieldsSeq(c.names) {
			if Untyped(name) != c.untyped || Serves(name, "plan.txt") != c.serves {
				t.Errorf("%s: untyped %t, serves plan.txt %t", name, Untyped(name), Serves(name, "plan.txt"))
			}
		}
	}
	for name, want := range map[string]bool{"planpdf": true, "plan.pdfx": true, "pdf": true, "plan.bak": false, "plan.orig": false, "a.": false} {
		if Mistyped(name) != want {
			t.Errorf("%s is mistyped: %t", name, !want)
		}
	}
}

func TestHowADocumentLeavesByARename(t *testing.T) {
	for _, c := range []struct {
		from, to string
		way      Way
		ifFresh  bool // it is followed although the user has just made it
	}{
		{"hall.dwg", "hall.bak", NewExtension, true},
		{"plan.txt", "plan.txt.orig", NewExtension, true},
		{"Makefile", "Makefile.old", NewExtension, true},
		{"book.xlsx", "5B1D20E1", NewExtension, true},
		{"plan.txt", "plan.md", NewExtension, false},
		{"plan.docx", "plan-2025.DOCX", SameExtension, false},
		{"upload", "a.txt", SameExtension, false},
		{"a.xyz.filepart", "a.xyz", SameExtension, false},
	} {
		way, followed := Renamed(c.from, c.to, false)
		if _, ifFresh := Renamed(c.from, c.to, true); way != c.way || !followed || ifFresh != c.ifFresh {
			t.Errorf("%+v: got the way %d, followed %t, and if fresh %t", c, way, followed, ifFresh)
		}
	}
	if !Rotates("a.blend1", "a.blend2") || !Rotates("a.bak", "a.bak.1") || Rotates("a.bak", "b.bak") || Rotates("a.mp", "a.mp3") {
		t.Error("only another number keeps a backup one")
	}
}
