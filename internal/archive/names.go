package archive

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"

	"roledav/internal/refusal"
)

// portableName returns a name that no system's unzip takes for more than one name.
// Windows divides at a backslash, reads "C:" as a drive and drops the spaces after "..".
func portableName(name string, first bool) string {
	name = strings.Map(func(r rune) rune {
		if r == '\\' || unicode.IsControl(r) {
			return '_'
		}
		return r
	}, norm.NFC.String(strings.ToValidUTF8(name, "_")))
	if strings.Trim(name, ". ") == "" {
		return strings.Repeat("_", len(name))
	}
	if first && hasDrive(name) {
		return name[:1] + "_" + name[2:]
	}
	return name
}

func hasDrive(name string) bool {
	return len(name) >= 2 && name[1] == ':' && 'a' <= name[0]|0x20 && name[0]|0x20 <= 'z'
}

// A zipFolder holds the names given out in one folder of a zip, each with how often it was asked for.
type zipFolder map[string]int

// uniqueName numbers a name that is taken, so that unpacking overwrites nothing.
func (f zipFolder) uniqueName(name string) string {
	free, extension := name, path.Ext(name)
	for f[free] > 0 {
		f[name]++
		free = fmt.Sprintf("%s (%d)%s", strings.TrimSuffix(name, extension), f[name], extension)
	}
	f[free] = 1
	return free
}

// entryName returns the name of an entry in a zip as its maker saw it, with slashes.
// Legacy, unless it is nil, is the encoding of the names that the zip does not state to be Unicode.
func entryName(h *zip.FileHeader, legacy encoding.Encoding) (string, error) {
	const isUTF8 = 1 << 11
	name := h.Name
	if unicodeName, ok := unicodePath(h); ok {
		name = unicodeName
	} else if legacy != nil && (h.Flags&isUTF8 == 0 || !utf8.ValidString(name)) {
		var err error
		if name, err = legacy.NewDecoder().String(name); err != nil || strings.ContainsRune(name, utf8.RuneError) {
			return "", refusal.New(refusal.ErrBadRequest, "nothing was unpacked: the name %.200q is not in that encoding", name)
		}
	} else if !utf8.ValidString(name) { // macOS writes UTF-8 without the flag that says so
		name = fromOEM(name)
	}
	return strings.ReplaceAll(norm.NFC.String(name), `\`, "/"), nil // as older PowerShell writes them
}

// unicodePath reads the extra field in which Info-ZIP, WinZip and 7-Zip repeat a name
// in UTF-8. Its checksum tells whether the entry has been renamed since.
func unicodePath(h *zip.FileHeader) (string, bool) {
	const tag, version = 0x7075, 1
	le := binary.LittleEndian
	for extra := h.Extra; len(extra) >= 4; {
		end := 4 + int(le.Uint16(extra[2:]))
		if end > len(extra) {
			break
		}
		if field := extra[4:end]; le.Uint16(extra) == tag && len(field) > 5 && field[0] == version &&
			le.Uint32(field[1:]) == crc32.ChecksumIEEE([]byte(h.Name)) && utf8.Valid(field[5:]) {
			return string(field[5:]), true
		}
		extra = extra[end:]
	}
	return "", false
}

// fromOEM reads a name that Explorer wrote in its system's code page, which a zip
// does not state. The format prescribes 437. Western Europe has 850, with letters
// where 437 has signs and pieces of boxes.
func fromOEM(raw string) string {
	decode := func(page *charmap.Charmap) (name string, letters bool) {
		runes := make([]rune, len(raw))
		letters = true
		for i := range runes {
			runes[i] = page.DecodeByte(raw[i])
			letters = letters && (runes[i] < utf8.RuneSelf || unicode.Is(unicode.Latin, runes[i]))
		}
		return string(runes), letters
	}
	name, letters := decode(charmap.CodePage437)
	if western, better := decode(charmap.CodePage850); !letters && better {
		return western
	}
	return name
}
