package owners

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// This file turns what a spreadsheet has saved into rows of cells.

// A row is a line that is not empty.
type row struct {
	line  int
	cells []string // trimmed, in their columns
}

func (r row) filled() []string {
	return slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return cell == "" })
}

// likeComment reports whether a row is a comment, unless a folder has such a name.
func (r row) likeComment() bool { return strings.HasPrefix(r.filled()[0]+" ", "# ") }

func (r row) cell(column int) string {
	if column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// codePages are what spreadsheets write when they do not write Unicode, the likeliest first.
var codePages = []encoding.Encoding{
	charmap.Windows1252, charmap.Macintosh, charmap.CodePage850, charmap.CodePage852, charmap.CodePage866,
	charmap.Windows1250, charmap.Windows1251, charmap.Windows1253, charmap.Windows1254, charmap.Windows1255, charmap.Windows1256, charmap.Windows1257,
	charmap.Windows874, japanese.ShiftJIS, simplifiedchinese.GBK, traditionalchinese.Big5, korean.EUCKR,
}

// encodings returns those that a file may be in. It does not say which code page it has.
func encodings(data []byte) ([]encoding.Encoding, error) {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	var from encoding.Encoding
	switch zero := bytes.IndexByte(data, 0); {
	case starts("PK\x03\x04"), starts("\xd0\xcf\x11\xe0"):
		return nil, errors.New("it is a workbook: save it as CSV")
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		from = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), zero%2 == 1:
		from = utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	case zero >= 0:
		from = utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	case utf8.Valid(data):
		from = utf16.UTF8BOM
	default:
		return codePages, nil
	}
	return []encoding.Encoding{from}, nil
}

func decode(data []byte, from encoding.Encoding) (string, error) {
	text, err := from.NewDecoder().Bytes(data)
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x1a", "").Replace(norm.NFC.String(string(text))), err
}

// readRows splits at the separator that gives the most lines two cells.
func readRows(data []byte, from encoding.Encoding) (best []row, err error) {
	text, err := decode(data, from)
	if err != nil {
		return nil, err
	}
	most := -1
	for _, separator := range "\t;|, " { // a comma or a space may as well be part of a name
		rows, err := split(text, separator)
		if err != nil {
			return nil, err
		}
		pairs := 0
		for _, r := range rows {
			if n := len(r.filled()); (n == 2 || n > 2 && separator != ' ') && !r.likeComment() {
				pairs++
			}
		}
		if pairs > most && (separator != ' ' || most == 0) {
			best, most = rows, pairs
		}
	}
	return best, nil
}

func split(text string, separator rune) (rows []row, err error) {
	buffer := bufio.NewReader(nil) // or the CSV reader makes one for each line
	// Line by line, so that a stray quotation mark cannot swallow the rows after it.
	for i, line := range strings.Split(text, "\n") {
		if line = strings.TrimLeft(line, " "); strings.HasPrefix(strings.ToLower(strings.TrimPrefix(line, `"`)), "sep=") {
			continue
		}
		buffer.Reset(strings.NewReader(line))
		reader := csv.NewReader(buffer)
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separator, true, separator != '\t'
		cells, err := reader.Read()
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		for i, cell := range cells {
			if literal, ok := strings.CutPrefix(cell, `="`); ok { // how Excel is told to keep a number as text
				cell = strings.TrimSuffix(literal, `"`)
			}
			cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		}
		if r := (row{i + 1, cells}); len(r.filled()) > 0 {
			rows = append(rows, r)
		}
	}
	return rows, nil
}
