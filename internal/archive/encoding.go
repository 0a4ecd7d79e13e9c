package archive

import (
	"cmp"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"roledav/internal/refusal"
)

// windowsNames are code pages as Windows numbers them, where neither index below knows that number.
var windowsNames = map[string]string{"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}

// findEncoding returns the encoding that browsers or IANA know by a name, or nil for no name.
func findEncoding(name string) (encoding.Encoding, error) {
	label := strings.ToLower(strings.TrimSpace(name))
	if label == "" {
		return nil, nil
	}
	label = cmp.Or(windowsNames[label], label)
	found, err := htmlindex.Get(label)
	if err != nil {
		found, _ = ianaindex.IANA.Encoding(label) // nil says so
	}
	if found != nil {
		const ascii = "a/Z.0"
		if text, _ := found.NewDecoder().String(ascii); text == ascii { // no zip has names in UTF-16 or EBCDIC
			return found, nil
		}
	}
	return nil, refusal.New(refusal.ErrBadRequest, "%.40q is not an encoding of names in a zip; those are named like cp437, ibm866, shift_jis or gbk", name)
}
