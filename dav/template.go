package dav

import "roledav/internal/files"

// A template is the properties of a file as XML, with holes for the values that differ from
// one file to the next. A listing works it out for the first of many alike, and then fills it in.
type template struct {
	text  []byte
	holes []hole
}

type hole struct {
	at   int // in text, between the property's tags
	prop *liveProp
}

// templateFor returns nil for a resource that is not like many others.
func (m *multistatus) templateFor(child string, r *files.Resource, q *query) *template {
	if child == "" || r.Folder || r.Extras != nil || !isRegistered(r) {
		return nil
	}
	t := &m.readOnly
	if r.Writable {
		t = &m.writable
	}
	if len(t.text) == 0 {
		m.drafting = t
		t.text, m.drafting = m.appendPropstats(t.text, r, q), nil
	}
	return t
}

func (t *template) fill(m *multistatus, b []byte, r *files.Resource) []byte {
	from := 0
	for _, h := range t.holes {
		b, from = append(b, t.text[from:h.at]...), h.at
		start := len(b)
		if b = h.prop.value(m, b, r); len(b) == start {
			b, from = closeEmpty(b), from+len(h.prop.shut)
		}
	}
	return append(b, t.text[from:]...)
}

// closeEmpty turns the start tag with which b ends into an empty element.
func closeEmpty(b []byte) []byte { return append(b[:len(b)-1], "/>"...) }

// emptied keeps only the memory, for another listing.
func (t *template) emptied() template { return template{t.text[:0], t.holes[:0]} }
