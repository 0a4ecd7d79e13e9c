package dav

import (
	"encoding/xml"
	"maps"
	"slices"
	"unicode/utf8"
)

// String writes the element so that it means the same in a document with no
// default namespace: it declares the prefixes and the language that it inherits.
func (e *element) String() string {
	whole, used := *e, map[string]bool{}
	e.prefixes(used)
	whole.attrs = slices.Clone(e.attrs)
	for _, prefix := range slices.Sorted(maps.Keys(used)) {
		space, _ := e.namespace(prefix)
		if _, own := e.declares[prefix]; own || space == "" || prefix == "xml" {
			continue
		}
		name := xml.Name{Space: "xmlns", Local: prefix}
		if prefix == "" {
			name = xml.Name{Local: "xmlns"}
		}
		whole.attrs = append(whole.attrs, xml.Attr{Name: name, Value: space})
	}
	isLang := func(a xml.Attr) bool { return a.Name == xml.Name{Space: "xml", Local: "lang"} }
	for above := e.parent; above != nil && !slices.ContainsFunc(whole.attrs, isLang); above = above.parent {
		if i := slices.IndexFunc(above.attrs, isLang); i >= 0 {
			whole.attrs = append(whole.attrs, above.attrs[i])
		}
	}
	return string(whole.append(nil))
}

func (e *element) prefixes(used map[string]bool) {
	if e.name.Local != "" {
		used[e.prefix] = true
	}
	for _, a := range e.attrs {
		if a.Name.Space != "" && a.Name.Space != "xmlns" {
			used[a.Name.Space] = true
		}
	}
	for _, c := range e.children {
		c.prefixes(used)
	}
}

func (e *element) append(b []byte) []byte {
	if e.name.Local == "" {
		return appendEscaped(b, e.text)
	}
	b = appendQName(append(b, '<'), e.prefix, e.name.Local)
	for _, a := range e.attrs {
		b = append(appendQName(append(b, ' '), a.Name.Space, a.Name.Local), `="`...)
		b = append(appendEscaped(b, a.Value), '"')
	}
	b = append(b, '>')
	for _, c := range e.children {
		b = c.append(b)
	}
	return append(appendQName(append(b, "</"...), e.prefix, e.name.Local), '>')
}

func appendQName(b []byte, prefix, local string) []byte {
	if prefix != "" {
		b = append(append(b, prefix...), ':')
	}
	return append(b, local...)
}

var xmlEscapes = [utf8.RuneSelf]string{'&': "&amp;", '<': "&lt;", '>': "&gt;", '"': "&quot;", '\t': "&#9;", '\n': "&#10;", '\r': "&#13;"}

// appendEscaped writes text. What XML cannot hold, as a name on disk may, becomes U+FFFD.
func appendEscaped(b []byte, s string) []byte {
	plain := 0
	for plain < len(s) && s[plain] >= ' ' && s[plain] < utf8.RuneSelf && xmlEscapes[s[plain]] == "" {
		plain++
	}
	b = append(b, s[:plain]...)
	for _, r := range s[plain:] {
		switch {
		case r < utf8.RuneSelf && xmlEscapes[r] != "":
			b = append(b, xmlEscapes[r]...)
		case r < ' ' || r == 0xFFFE || r == 0xFFFF:
			b = utf8.AppendRune(b, utf8.RuneError)
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return b
}
