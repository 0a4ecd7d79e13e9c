package config

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// decodeText undoes what an editor adds on saving: a wide encoding, a byte-order
// mark and carriage returns.
func decodeText(data []byte) (string, error) {
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", fmt.Errorf("save the file as UTF-8: %w", err)
		}
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimLeft(string(data), "\ufeff")), nil
}

// parse fills in the reader's document and lines from the bytes of the file.
func (r *reader) parse(data []byte) error {
	text, err := decodeText(data)
	if err != nil {
		return fmt.Errorf("%s: %w", r.name, err)
	}
	// A legacy code page does not say which one it is. That is harmless in a
	// comment, but elsewhere a guess would misname folders and groups.
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(withoutComment(line)) {
			return fmt.Errorf("%s:%d: this line is in a legacy encoding (Notepad's \"ANSI\"); save the file as UTF-8", r.name, i+1)
		}
	}
	text = strings.ToValidUTF8(text, "\ufffd")
	if _, err := toml.Decode(text, &r.document); err != nil {
		return syntaxError(r.name, text, err)
	}
	if len(r.document) == 0 { // as a failed save leaves it; a reload would drop every role
		return fmt.Errorf("%s: the file sets nothing; restore it, or remove it and run: roledav init", r.name)
	}
	r.lines = locate(text)
	return nil
}

func withoutComment(line string) string {
	s := scanner{rest: line}
	for s.rest != "" && s.rest[0] != '#' {
		if s.quoted() == "" {
			s.advance(1)
		}
	}
	return line[:len(line)-len(s.rest)]
}

// wideEncoding recognises UTF-16 and UTF-32 by their byte-order mark, and
// UTF-16 also by the zero byte beside a first letter in ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
		return nil
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(data, []byte("\xff\xfe")), data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// syntaxError words the parser's complaint, with a hint for the usual causes.
func syntaxError(name, text string, err error) error {
	failure, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return fmt.Errorf("%s: %w", name, err)
	}
	lines := strings.Split(text, "\n")
	number := min(max(failure.Position.Line, 1), len(lines))
	line, problem := lines[number-1], failure.Message
	_, value, assigns := strings.Cut(line, "=")
	value = strings.TrimSpace(value)
	hasSecret := slices.ContainsFunc(secretKeys, func(key string) bool { return strings.Contains(withoutComment(line), key) })
	if hasSecret && !strings.Contains(problem, "already been defined") {
		problem = "this is not valid TOML" // the parser would quote the password
	}
	switch {
	case strings.HasPrefix(line, "```"):
		problem = "this is the fence around a Markdown code block; take it out"
	case strings.ContainsAny(line, "“”„‘’"):
		problem += `; write straight quotes ("), not curly ones`
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		problem += "; the line holds a no-break or invisible space: type it again"
	case strings.Contains(value, `\`):
		problem += `; put text with a backslash in single quotes, like 'EXAMPLE\roledav'`
	case assigns && value != "" && !strings.ContainsAny(value[:1], `"'[{`):
		problem += `; text, sizes and times go in quotes, like "10GB", and true and false in lower case`
	}
	if failure.LastKey != "" && assigns {
		problem = failure.LastKey + ": " + problem
	}
	return fmt.Errorf("%s:%d: %s", name, number, problem)
}
