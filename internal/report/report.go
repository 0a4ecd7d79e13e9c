// Package report writes rows as a table, as JSON or as CSV, as they come and in
// bounded memory. It knows nothing of what the rows are about.
package report

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"roledav/internal/rawname"
)

// A Format is a way to write a report.
type Format string

// The formats.
const (
	Table Format = "table"
	JSON  Format = "json"
	CSV   Format = "csv"
)

// ParseFormat reads a format's name.
func ParseFormat(name string) (Format, error) {
	switch f := Format(strings.ToLower(name)); f {
	case Table, JSON, CSV:
		return f, nil
	}
	return "", fmt.Errorf("%q is not a format; the formats are table, json and csv", name)
}

// MediaType returns the Content-Type of a format.
func (f Format) MediaType() string {
	return map[Format]string{Table: "text/plain; charset=utf-8", JSON: "application/json", CSV: "text/csv; charset=utf-8"}[f]
}

// A Cell is one value of a row.
type Cell struct {
	kind   kind
	text   string
	number int64
	words  []string
}

type kind uint8

const (
	text kind = iota
	count
	size
	words
)

// Text is a cell that stays text, whatever it holds. A name that is not UTF-8 is written as in the API.
func Text(s string) Cell { return Cell{text: rawname.Escape(s)} }

// Count is a cell with a number.
func Count(n int64) Cell { return Cell{kind: count, number: n} }

// Size is a number of bytes, which a table rounds.
func Size(n int64) Cell { return Cell{kind: size, number: n} }

// Words is a list, which is an array in JSON.
func Words(list []string) Cell { return Cell{kind: words, words: append([]string{}, list...)} }

// Time is a moment in RFC 3339, or nothing if it is zero.
func Time(t time.Time) Cell {
	if t.IsZero() {
		return Cell{}
	}
	return Text(t.UTC().Format(time.RFC3339))
}

func (c Cell) numeric() bool { return c.kind == count || c.kind == size }

func (c Cell) plain() string {
	switch {
	case c.numeric():
		return strconv.FormatInt(c.number, 10)
	case c.kind == words:
		return strings.Join(c.words, " ")
	}
	return c.text
}

// ErrLimit ends a report that has as many rows as were asked for.
var ErrLimit = errors.New("the report has reached its limit of rows")

// A Writer writes one report. Nothing reaches its output before the first rows fill its buffer.
type Writer struct {
	out     *bufio.Writer
	csv     *csv.Writer
	format  Format
	columns []string
	limit   int
	rows    int
	cut     bool

	pending [][]string // of a table, until the widths of a screenful are known
	widths  []int
	right   []bool
}

// NewWriter starts a report. Unless it is 0, limit is the most rows that it takes.
func NewWriter(out io.Writer, format Format, limit int, columns ...string) *Writer {
	w := &Writer{out: bufio.NewWriterSize(out, 64<<10), format: format, columns: columns, limit: limit}
	switch format {
	case JSON:
		_, _ = w.out.WriteString(`{"items":[`) // the buffer keeps an error for the next write
	case CSV:
		w.csv = csv.NewWriter(w.out)
		_ = w.csv.Write(w.columns) // an error stays with the buffer
	default:
		heads := make([]string, len(columns))
		for i, name := range columns {
			heads[i] = strings.ToUpper(name)
		}
		w.pending, w.widths, w.right = [][]string{heads}, make([]int, len(columns)), make([]bool, len(columns))
	}
	return w
}

// Row adds a row, with a cell for each column.
func (w *Writer) Row(cells ...Cell) error {
	if w.cut = w.limit > 0 && w.rows == w.limit; w.cut {
		return ErrLimit
	}
	w.rows++
	switch w.format {
	case JSON:
		return w.jsonRow(cells)
	case CSV:
		record := make([]string, len(cells))
		for i, c := range cells {
			if record[i] = c.plain(); !c.numeric() {
				record[i] = spreadsheetText(record[i])
			}
		}
		return w.csv.Write(record)
	}
	line := make([]string, len(cells))
	for i, c := range cells {
		if line[i], w.right[i] = Printable(c.plain()), c.numeric(); c.kind == size {
			line[i] = humanize.Bytes(uint64(max(c.number, 0)))
		}
	}
	if w.pending = append(w.pending, line); len(w.pending) >= tableBatch {
		return w.flushTable()
	}
	return nil
}

// spreadsheetText keeps a spreadsheet from taking a text for a formula. Some skip
// leading white space, and some take the full-width signs for the plain ones.
func spreadsheetText(s string) string {
	first, _ := utf8.DecodeRuneInString(strings.TrimLeftFunc(s, unicode.IsSpace))
	if strings.ContainsRune("=+-@＝＋－＠", first) || strings.IndexAny(s, "\t\r\n") == 0 {
		return "'" + s
	}
	return s
}

// Printable keeps a name, which a user chose, from steering the terminal.
func Printable(name string) string {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return strconv.QuoteToGraphic(name)
	}
	return name
}

func (w *Writer) jsonRow(cells []Cell) error {
	if w.rows > 1 {
		_ = w.out.WriteByte(',')
	}
	separator := "\n{"
	for i, c := range cells {
		var value []byte
		switch c.kind { // neither texts nor lists of them can fail
		case text:
			value, _ = json.Marshal(c.text)
		case words:
			value, _ = json.Marshal(c.words)
		default:
			value = []byte(c.plain())
		}
		_, _ = w.out.WriteString(separator + `"` + w.columns[i] + `":`)
		_, _ = w.out.Write(value)
		separator = ","
	}
	return w.out.WriteByte('}')
}

const (
	tableBatch = 1000
	maxWidth   = 100 // a longer cell shifts its own line, and not all the others
)

func (w *Writer) flushTable() (err error) {
	for _, line := range w.pending {
		for i, cell := range line {
			w.widths[i] = max(w.widths[i], min(utf8.RuneCountInString(cell), maxWidth))
		}
	}
	var b strings.Builder
	for _, line := range w.pending {
		b.Reset()
		for i, cell := range line {
			padding := strings.Repeat(" ", max(w.widths[i]-utf8.RuneCountInString(cell), 0))
			if w.right[i] {
				b.WriteString(padding + cell + "  ")
			} else {
				b.WriteString(cell + padding + "  ")
			}
		}
		_, err = w.out.WriteString(strings.TrimRight(b.String(), " ") + "\n")
	}
	w.pending = w.pending[:0]
	return err
}

// Close ends a report that has gone well, or has reached its limit.
func (w *Writer) Close() error {
	switch w.format {
	case JSON:
		fmt.Fprintf(w.out, "\n],\"truncated\":%t}\n", w.cut)
	case CSV:
		w.csv.Flush()
	default:
		_ = w.flushTable() // the buffer's Flush has the same error
	}
	return w.out.Flush()
}
