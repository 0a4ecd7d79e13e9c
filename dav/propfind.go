package dav

import (
	"encoding/xml"
	"errors"
	"net/http"
	"path"
	"slices"
	"strings"

	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/internal/refusal"
)

// A query is what a PROPFIND asks for.
type query struct {
	all       bool
	onlyNames bool
	names     []xml.Name
	live      []*liveProp // for each of the names; nil for a dead property
	needs     files.Needs
}

var allProps = query{all: true, needs: files.NeedsWritable | files.NeedsLocks | files.NeedsProps}

func parseQuery(root *element) (q query, err error) {
	switch named := root.child("prop"); {
	case root == nil:
		return allProps, nil
	case !root.is("propfind"):
	case root.child("propname") != nil && named == nil && root.child("allprop") == nil:
		return query{onlyNames: true, needs: files.NeedsProps}, nil
	case root.child("allprop") != nil && named == nil && root.child("propname") == nil:
		q = allProps
		return q, q.add(root.child("include"))
	case named != nil && root.child("allprop") == nil && root.child("propname") == nil:
		return q, q.add(named)
	}
	return q, refusal.New(refusal.ErrBadRequest, "the body must be a propfind with one of prop, allprop and propname")
}

func (q *query) add(list *element) error {
	if list == nil {
		return nil
	}
	for _, e := range list.elements() {
		live := liveProps[e.name]
		if slices.Contains(q.names, e.name) || q.all && slices.Contains(usualProps, live) {
			continue
		}
		if q.names, q.live = append(q.names, e.name), append(q.live, live); live != nil {
			q.needs |= live.needs
		} else {
			q.needs |= files.NeedsProps
		}
		if len(q.names) > files.MaxProps {
			return refusal.New(refusal.ErrLimit, "the limit is %d properties per request", files.MaxProps)
		}
	}
	return nil
}

// cutNoRoot reads Microsoft's "1,noroot" and "infinity,noroot", which leave out the folder itself.
func cutNoRoot(header string) (depth string, noRoot bool) {
	depth, suffix, _ := strings.Cut(header, ",")
	if depth = strings.TrimSpace(depth); depth != "0" && strings.EqualFold(strings.TrimSpace(suffix), "noroot") {
		return depth, true
	}
	return header, false
}

func (r *request) propfind() error {
	asked, noRoot := cutNoRoot(r.Header.Get("Depth"))
	depth, err := parseDepth(asked)
	if err != nil {
		return err
	}
	root, err := readXML(r.Request)
	if err != nil {
		return err
	}
	q, err := parseQuery(root)
	if err != nil {
		return err
	}
	s, err := r.stat(depth, q.needs)
	if errors.Is(err, files.ErrInfiniteDepth) {
		r.writeXML(http.StatusForbidden, []byte(xml.Header+`<D:error xmlns:D="DAV:"><D:propfind-finite-depth/></D:error>`))
		return nil
	} else if err != nil {
		return err
	}
	var spent int64
	sums := slices.Contains(q.live, checksums)
	if sums {
		r.fs.AddChecksums(r.Context(), []files.Resource{s.Self}, &spent)
	}
	m := r.startMultistatus()
	defer m.release()
	href := r.href(s.Self.Folder)
	m.name = strings.TrimPrefix(path.Base(r.URL.Path), "/")
	if !noRoot {
		m.describe(href, "", &s.Self, &q)
	}
	r.eachPart(&s, q.needs, func() error {
		if sums {
			r.fs.AddChecksums(r.Context(), s.Children, &spent)
		}
		for i := 0; i < len(s.Children) && m.err == nil; i++ {
			name := s.Name(i)
			m.name = name[strings.LastIndexByte(name, '/')+1:]
			m.describe(href, name, &s.Children[i], &q)
		}
		return m.err
	})
	m.finish()
	return nil
}

const (
	startPropstat = "<D:propstat><D:prop>"
	endFound      = "</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat>"
	endMissing    = "</D:prop><D:status>HTTP/1.1 404 Not Found</D:status></D:propstat>"
)

// describe writes one response: for the resource at href, or for its child.
func (m *multistatus) describe(href, child string, r *files.Resource, q *query) {
	if r.Extras != nil && r.PropsLater {
		if r.Props, m.err = m.request.fs.PropsOf(m.request.Context(), r.Entry); m.err != nil {
			m.request.logCutShort(m.err)
			return
		}
		defer func() { r.Props = nil }()
	}
	b := download.AppendEscapedPath(append(append(m.b, "<D:response><D:href>"...), href...), child)
	if child != "" && r.Folder {
		b = append(b, '/')
	}
	if t := m.templateFor(child, r, q); t != nil {
		b = t.fill(m, b, r)
	} else {
		b = m.appendPropstats(b, r, q)
	}
	if m.b = b; len(b) >= flushAt {
		m.flush()
	}
}

// appendPropstats writes all of a response that follows its address.
func (m *multistatus) appendPropstats(b []byte, r *files.Resource, q *query) []byte {
	b = append(b, "</D:href>"+startPropstat...)
	start := len(b)
	switch {
	case q.onlyNames:
		b = appendPropNames(b, r)
	case q.all:
		b = m.appendAll(b, r, q)
	}
	var missing []byte
	for i, name := range q.names {
		if live := q.live[i]; live != nil && (live.has == nil || live.has(r)) {
			b = m.appendLive(b, live, r)
		} else if dead := r.DeadProp(name); dead == nil {
			missing = appendEmpty(missing, name)
		} else if !q.all {
			b = append(b, dead.XML...)
		}
	}
	switch {
	case missing == nil:
		b = append(b, endFound...)
	case len(b) > start:
		b = append(b, endFound+startPropstat...)
		fallthrough
	default:
		b = append(append(b, missing...), endMissing...)
	}
	return append(b, "</D:response>\n"...)
}

func (m *multistatus) appendAll(b []byte, r *files.Resource, q *query) []byte {
	for _, p := range usualProps {
		if p.has == nil || p.has(r) {
			b = m.appendLive(b, p, r)
		}
	}
	attributes := !r.Folder && !r.Writable
	for _, p := range r.DeadProps() {
		if live := liveProps[p.Name()]; live == nil {
			b = append(b, p.XML...)
		} else if live == win32Attributes {
			attributes = true
		}
	}
	if attributes && !slices.Contains(q.live, win32Attributes) {
		b = m.appendLive(b, win32Attributes, r)
	}
	return b
}

func (m *multistatus) appendLive(b []byte, p *liveProp, r *files.Resource) []byte {
	if p == displayName {
		if set := r.DeadProp(p.Name); set != nil {
			return append(b, set.XML...)
		}
	}
	b = append(b, p.open...)
	start := len(b)
	if m.drafting != nil && !p.alike {
		m.drafting.holes = append(m.drafting.holes, hole{start, p})
	} else if b = p.value(m, b, r); len(b) == start {
		return closeEmpty(b)
	}
	return append(b, p.shut...)
}

func appendPropNames(b []byte, r *files.Resource) []byte {
	for _, p := range slices.Concat(usualProps, namedProps) {
		if p.has == nil || p.has(r) {
			b = appendEmpty(b, p.Name)
		}
	}
	for _, p := range r.DeadProps() {
		if liveProps[p.Name()] == nil {
			b = appendEmpty(b, p.Name())
		}
	}
	return b
}

func appendEmpty(b []byte, name xml.Name) []byte {
	prefix, known := prefixes[name.Space]
	switch {
	case name.Space == xmlSpace:
		prefix = "xml"
	case !known && name.Space != "":
		b = append(appendQName(append(b, '<'), "n", name.Local), ` xmlns:n="`...)
		return append(appendEscaped(b, name.Space), `"/>`...)
	}
	return append(appendQName(append(b, '<'), prefix, name.Local), "/>"...)
}
