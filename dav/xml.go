package dav

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"

	"roledav/internal/refusal"
)

const (
	maxXMLSize  = 1 << 20
	maxXMLDepth = 64
	maxXMLName  = 1024 // of a namespace, and of a name within it

	davSpace = "DAV:"
	xmlSpace = "http://www.w3.org/XML/1998/namespace"
)

// An element is a node of a request's XML. It keeps its prefixes, because a dead
// property must come back as it was set, which encoding/xml's own decoding cannot do.
type element struct {
	name     xml.Name // with its namespace
	prefix   string
	attrs    []xml.Attr // as written: Space is a prefix
	parent   *element
	children []*element
	text     string // of a node with no name
	declares map[string]string
}

func (e *element) is(local string) bool { return e.name.Space == davSpace && e.name.Local == local }

// child returns the first child of that name in DAV:, or nil.
func (e *element) child(local string) *element {
	if e != nil {
		for _, c := range e.children {
			if c.is(local) {
				return c
			}
		}
	}
	return nil
}

func (e *element) elements() []*element {
	return slices.DeleteFunc(slices.Clone(e.children), func(c *element) bool { return c.name.Local == "" })
}

func (e *element) innerText() string {
	var b strings.Builder
	for _, c := range e.children {
		b.WriteString(c.text + c.innerText())
	}
	return b.String()
}

func (e *element) namespace(prefix string) (space string, declared bool) {
	for ; e != nil; e = e.parent {
		if space, ok := e.declares[prefix]; ok {
			return space, true
		}
	}
	if prefix == "xml" {
		return xmlSpace, true
	}
	return "", prefix == ""
}

// readXML returns the root element of a request's body, or nil if it has none.
func readXML(r *http.Request) (*element, error) {
	if r.ContentLength == 0 {
		return nil, nil
	}
	tooLarge := refusal.New(refusal.ErrTooLarge, "the limit for an XML body is 1 MiB")
	if r.ContentLength > maxXMLSize {
		return nil, tooLarge
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, maxXMLSize+1))
	if err != nil {
		return nil, refusal.BrokenBody(err)
	} else if len(body) > maxXMLSize {
		return nil, tooLarge
	}
	_, params, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return parseXML(body, params["charset"])
}

func encodingNamed(name string) (encoding.Encoding, error) {
	if name = strings.ToLower(name); name == "utf8" || strings.HasPrefix(name, "utf-") {
		return encoding.Nop, nil // a body that really is UTF-16 shows it in its first bytes
	}
	enc, err := ianaindex.IANA.Encoding(name)
	if enc == nil || err != nil {
		return nil, refusal.New(refusal.ErrMediaType, "the character encoding %q is not known; use UTF-8", name)
	}
	return enc, nil
}

// newDecoder chooses the encoding as RFC 7303 says: the first bytes count, then
// the media type's charset, then the XML declaration.
func newDecoder(body []byte, charset string) (*xml.Decoder, error) {
	var enc encoding.Encoding
	switch start := string(body[:min(len(body), 2)]); {
	case bytes.HasPrefix(body, []byte("\uFEFF")):
		enc = unicode.UTF8BOM
	case start == "\xff\xfe" || len(start) == 2 && start[1] == 0:
		enc = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case start == "\xfe\xff" || len(start) == 2 && start[0] == 0:
		enc = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case charset != "":
		var err error
		if enc, err = encodingNamed(charset); err != nil {
			return nil, err
		}
	}
	var text io.Reader = bytes.NewReader(body)
	if enc != nil && enc != encoding.Nop {
		text = enc.NewDecoder().Reader(text)
	}
	d := xml.NewDecoder(text)
	d.CharsetReader = func(declared string, rest io.Reader) (io.Reader, error) {
		if enc != nil {
			return rest, nil
		}
		var err error
		if enc, err = encodingNamed(declared); err != nil {
			return nil, err
		}
		return enc.NewDecoder().Reader(rest), nil
	}
	return d, nil
}

func malformed(why string) error {
	return refusal.New(refusal.ErrBadRequest, "the body is not well-formed XML: %s", why)
}

func parseXML(body []byte, charset string) (root *element, err error) {
	d, err := newDecoder(body, charset)
	if err != nil {
		return nil, err
	}
	var open *element
	for depth := 0; ; {
		token, err := d.RawToken()
		if errors.Is(err, io.EOF) && open == nil {
			return root, nil
		} else if ours, ok := errors.AsType[*refusal.Error](err); ok {
			return nil, ours
		} else if err != nil {
			return nil, malformed(err.Error())
		}
		switch t := token.(type) {
		case xml.StartElement:
			if depth++; depth > maxXMLDepth {
				return nil, refusal.New(refusal.ErrBadRequest, "the limit for the depth of XML is %d levels", maxXMLDepth)
			}
			if open == nil && root != nil {
				return nil, malformed("it has two root elements")
			}
			if open, err = newElement(t, open); err != nil {
				return nil, err
			}
			if root == nil {
				root = open
			}
		case xml.EndElement:
			if open == nil || t.Name.Space != open.prefix || t.Name.Local != open.name.Local {
				return nil, malformed("an end tag does not match")
			}
			open, depth = open.parent, depth-1
		case xml.CharData:
			if open != nil {
				open.children = append(open.children, &element{text: string(t)})
			} else if len(bytes.TrimSpace(t)) > 0 {
				return nil, malformed("it has text outside the root element")
			}
		}
	}
}

func newElement(t xml.StartElement, parent *element) (*element, error) {
	e := &element{name: t.Name, prefix: t.Name.Space, attrs: t.Attr, parent: parent}
	for _, a := range t.Attr {
		prefix, declares := declared(a)
		if !declares {
			continue
		}
		if prefix != "" && a.Value == "" || prefix == "xmlns" || (prefix == "xml") != (a.Value == xmlSpace) || a.Value == "http://www.w3.org/2000/xmlns/" {
			return nil, malformed("a namespace declaration is not allowed")
		}
		if e.declares == nil {
			e.declares = map[string]string{}
		}
		e.declares[prefix] = a.Value
	}
	var ok bool
	if e.name.Space, ok = e.namespace(e.prefix); !ok || !isLocalName(e.name.Local) {
		return nil, malformed("a name has a prefix that is not declared")
	}
	if len(e.name.Space) > maxXMLName || len(e.name.Local) > maxXMLName {
		return nil, refusal.New(refusal.ErrBadRequest, "the limit for an XML name or namespace is %d bytes", maxXMLName)
	}
	seen := make(map[xml.Name]bool, len(t.Attr))
	for _, a := range t.Attr {
		name := a.Name
		if name.Space != "" && name.Space != "xmlns" {
			name.Space, ok = e.namespace(name.Space)
		}
		if !ok || seen[name] || !isLocalName(name.Local) {
			return nil, malformed("an attribute is repeated, or its prefix is not declared")
		}
		seen[name] = true
	}
	if parent != nil {
		parent.children = append(parent.children, e)
	}
	return e, nil
}

// isLocalName reports whether what followed a prefix is a name by itself, as "1" in "a:1" is not.
func isLocalName(s string) bool {
	if s == "" || strings.Contains(s, ":") {
		return false
	}
	if c := s[0] | 0x20; 'a' <= c && c <= 'z' {
		return true
	}
	_, err := xml.NewDecoder(strings.NewReader("<" + s + ">")).RawToken()
	return err == nil
}

func declared(a xml.Attr) (prefix string, ok bool) {
	if a.Name.Space == "xmlns" {
		return a.Name.Local, true
	}
	return "", a.Name == xml.Name{Local: "xmlns"}
}
