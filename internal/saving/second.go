package saving

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"roledav/internal/media"
)

// This file tells which names a program may use beside a document although a role
// would refuse them: for a second file with the new content, or a backup with the old.

// typed holds extensions that stand for a type of file although the table of media types has
// none for them. That table cannot grow, since policies that limit by type would change their meaning.
var typed = func() map[string]bool {
	const (
		programs = `exe com dll sys drv ocx cpl scr pif msi msp mst msc msix appx appxbundle application gadget lnk url reg inf hta chm hlp scf
			jar war ear class jnlp apk aab ipa app dmg pkg deb rpm snap flatpak appimage run bin elf so dylib ko o a lib wasm swf xpi crx xll xla xlam ppam`
		sources = `bat cmd ps1 psm1 psd1 vbs vbe vb jse wsf wsh sh bash zsh ksh csh fish command desktop py pyc pyw pl pm rb php phtml phar asp aspx jsp cgi lua tcl
			c h cc cpp hpp cs java kt go rs swift ts tsx jsx cjs sql r tex bib rst adoc ipynb cfg properties plist mht mhtml shtml diff patch`
		archives = `iso img vhd vhdx vmdk vdi ova qcow2 wim cab arj ace lz lzh lha lz4 lzma zst z tbz tbz2 txz zipx cpio torrent`
		art      = `wma aif aiff mid midi amr ape mka m4b m3u flv 3gp m2ts mts vob asf rm raw cr2 cr3 nef arw dng orf raf tga exr jp2 pcx ppm emf wmf xcf ai cdr`
		work     = `dwg dxf dwf dgn rvt ifc skp step stp iges igs stl obj fbx glb gltf 3ds 3mf blend fcstd sldprt sldasm indd idml prproj aep af afdesign afphoto afpub
			kdbx kdb db sqlite sqlite3 mdb accdb dbf odb pst ost mbox one vsd vsdx pub mpp xps oxps xlsb xltm dotm potm ppsm pages numbers key gnumeric fodt fods wpd
			mobi azw3 djvu gpx kml kmz shp dcm parquet pem crt cer p12 pfx gpg pgp asc`
	)
	set := map[string]bool{}
	for _, list := range []string{programs, sources, archives, art, work} {
		for extension := range strings.FieldsSeq(list) {
			set[extension] = true
		}
	}
	return set
}()

// Untyped reports whether a name's extension stands for no known type of file.
// Under a role's extensions, such a name is open to a document's writers.
func Untyped(name string) bool {
	// Windows drops dots and spaces at the end of a name, and would run "tool.exe." as a program.
	name = strings.TrimRightFunc(name, func(r rune) bool { return r == '.' || unicode.IsSpace(r) })
	return !typed[extension(name)] && media.Type(name) == media.Type("")
}

// Mistyped reports whether a name ends in a known extension but for a slip, as "planpdf" and "plan.pdfx"
// do. That is a person's file, who is better served by a refusal than by a private temporary file.
func Mistyped(name string) bool {
	const shortest = 3
	end := name[strings.LastIndexByte(name, '.')+1:]
	known := func(extension string) bool {
		return len(extension) >= shortest && media.Type("."+extension) != media.Type("")
	}
	for i := range end {
		if known(end[i:]) {
			return true
		}
	}
	return end != "" && known(end[:len(end)-1])
}

// generated fits the names that programs draw at random: Excel's eight hex digits, what sed,
// Perl and Python make with mkstemp, and a hidden name with such an end, as ".gsf-save-AB12CD".
var generated = regexp.MustCompile(`^(?:[0-9A-Fa-f]{8}|(?:sed|XX)[0-9A-Za-z]{6}|tmp[0-9a-z_]{8}|\..+[-._][0-9A-Za-z]{6,})$`)

// Generated reports whether a name looks drawn at random by a program.
func Generated(name string) bool { return generated.MatchString(name) && Untyped(name) }

// Serves reports whether a name is recognisably one that a program uses while it saves a
// document. Such a name is open to the document's writers whatever the quota, and although
// they may not add or rename files. A mere lack of an extension is not enough for that.
func Serves(name, document string) bool {
	return Generated(name) || Untyped(name) && builtOn(name, document)
}

// builtOn reports whether a name holds a document's name as a word, or has its stem and another extension.
func builtOn(name, document string) bool {
	name, document = strings.ToLower(norm.NFC.String(name)), strings.ToLower(norm.NFC.String(document))
	if name == document {
		return false
	}
	if strings.HasPrefix(name, stem(document)+".") {
		return true
	}
	before, after, found := strings.Cut(name, document)
	last, _ := utf8.DecodeLastRuneInString(before)
	return found && !inWord(last) && (extension(document) != "" || strings.HasPrefix(after, "."))
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// BacksUp reports whether a rename takes a document to a name for its backup, and not a
// second file to its document: "hall.dwg" to "hall.bak", and not the other way.
func BacksUp(from, to string) bool {
	return Untyped(to) && builtOn(to, from) && (!Untyped(from) || strings.Contains(to, from) || extension(to) == "bak")
}

// MayBackUp reports whether a rename could be to a backup's name that [BacksUp] does not know: one drawn at
// random, or one with the words of the document's stem, as "Backup of plan.wbk" and "plan.0001.rvt" have.
// Between two names of no known type, such as "house.pln" and "house.bpn", either could be the document's.
func MayBackUp(from, to string) bool {
	words := func(name string) string {
		return " " + strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFC.String(stem(name))), func(r rune) bool { return !inWord(r) }), " ") + " "
	}
	return (!Untyped(from) || Untyped(to)) && (Generated(to) || strings.Contains(words(to), words(from)))
}

// Rotates reports whether a rename only renumbers a backup, as Blender does with "a.blend1" and "a.blend2".
func Rotates(from, to string) bool {
	unnumbered := func(name string) string { return strings.TrimRight(name, "0123456789.") }
	return Untyped(to) && strings.EqualFold(unnumbered(from), unnumbered(to))
}

// Renamed tells how a document leaves its name by a rename or a move. Fresh says that the user has
// just made it, and given it no link and no flags. Such a file is not followed unless it
// goes to a backup's name: programs upload one file after another under one temporary name.
func Renamed(from, to string, fresh bool) (way Way, followed bool) {
	finishes := strings.HasPrefix(from, to+".") || Untyped(from) && !Untyped(to) && !strings.HasPrefix(to, from)
	switch {
	case BacksUp(from, to) && extension(from) != extension(to), Generated(to):
		return NewExtension, true
	case finishes || extension(from) == extension(to):
		return SameExtension, !fresh
	}
	return NewExtension, !fresh
}
