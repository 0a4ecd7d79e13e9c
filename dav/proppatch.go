package dav

import (
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/refusal"
)

const (
	ownSpace      = "urn:roledav"
	win32Space    = "urn:schemas-microsoft-com:"
	ownCloudSpace = "http://owncloud.org/ns"
)

// An edit sets or removes one property.
type edit struct {
	files.DeadProp
	remove bool
	text   string // the value without its markup

	status int // 0 unless it is this edit that failed
	why    string
}

// aboutSaving reports whether a client sets the property as a part of writing a file.
func (ed *edit) aboutSaving() bool {
	return ed.setsTime() || ed.Name() == checksums.Name || ed.Space == win32Space && strings.HasPrefix(ed.Local, "Win32")
}

func (ed *edit) setsTime() bool {
	return ed.Space == win32Space && ed.Local == "Win32LastModifiedTime" || // Windows
		ed.Space == davSpace && (ed.Local == "getlastmodified" || ed.Local == "lastmodified") // WinSCP; rclone
}

// parseTime reads a date as HTTP has it, as WinSCP has it with a one-digit day, or as seconds since 1970.
func parseTime(s string) (time.Time, bool) {
	s = strings.TrimSpace(s)
	t, err := http.ParseTime(s)
	for _, layout := range [...]string{"Mon, 2 Jan 2006 15:04:05 GMT", "Mon, 2 Jan 2006 15:04:05 -0700", time.RFC3339} {
		if err != nil {
			t, err = time.Parse(layout, s)
		}
	}
	if whole, fraction, _ := strings.Cut(s, "."); err != nil && strings.Trim(fraction, "0123456789") == "" {
		var seconds int64
		seconds, err = strconv.ParseInt(whole, 10, 40)
		nanos, _ := strconv.ParseInt((fraction + "000000000")[:9], 10, 64)
		t = time.Unix(seconds, nanos)
	}
	return t, err == nil && t.UTC().Year() > 1 && t.UTC().Year() <= 9999
}

func parseEdits(root *element) (edits []edit, err error) {
	if root == nil || !root.is("propertyupdate") {
		return nil, refusal.New(refusal.ErrBadRequest, "the body must be a propertyupdate")
	}
	size := 0
	for _, step := range root.elements() {
		list := step.child("prop")
		if list == nil || !step.is("set") && !step.is("remove") {
			continue
		}
		for _, e := range list.elements() {
			ed := edit{DeadProp: files.DeadProp{Space: e.name.Space, Local: e.name.Local}, remove: step.is("remove")}
			if !ed.remove {
				ed.XML, ed.text = e.String(), e.innerText()
			}
			if edits, size = append(edits, ed), size+len(ed.XML); len(edits) > 2*files.MaxProps || size > files.MaxPropsSize {
				return nil, files.ErrTooManyProps
			}
		}
	}
	if len(edits) == 0 {
		return nil, refusal.New(refusal.ErrBadRequest, "the propertyupdate sets and removes nothing")
	}
	return edits, nil
}

func (r *request) proppatch() error {
	root, err := readXML(r.Request)
	if err != nil {
		return err
	}
	edits, err := parseEdits(root)
	if err != nil {
		return err
	}
	folder, rest, err := patch(r.Context(), r.fs, r.name, edits, r.cond)
	if err != nil {
		return err
	}
	m := r.startMultistatus()
	defer m.release()
	m.b = fmt.Appendf(m.b, "<D:response><D:href>%s</D:href>", r.href(folder))
	// A property has one status, however often it was edited.
	outcomes := map[xml.Name]*edit{}
	for i := range edits {
		if first := outcomes[edits[i].Name()]; first == nil || first.status == 0 {
			outcomes[edits[i].Name()] = &edits[i]
		}
	}
	var others []byte
	for i := range edits {
		switch ed := &edits[i]; {
		case outcomes[ed.Name()] != ed:
		case ed.status == 0:
			others = appendEmpty(others, ed.Name())
		default:
			m.b = appendPropstat(m.b, appendEmpty(nil, ed.Name()), ed.status, cmp.Or(ed.why, "that property is read-only"))
		}
	}
	if others != nil {
		m.b = appendPropstat(m.b, others, rest, "")
	}
	m.b = append(m.b, "</D:response>"...)
	m.finish()
	return nil
}

func appendPropstat(b, props []byte, status int, why string) []byte {
	b = fmt.Appendf(b, "%s%s</D:prop><D:status>HTTP/1.1 %d %s</D:status>", startPropstat, props, status, http.StatusText(status))
	if status == http.StatusForbidden {
		b = append(b, "<D:error><D:cannot-modify-protected-property/></D:error>"...)
	}
	if why != "" {
		b = append(appendEscaped(append(b, "<D:responsedescription>"...), why), "</D:responsedescription>"...)
	}
	return append(b, "</D:propstat>"...)
}

// patchOf sorts edits by what they change, and gives those that cannot be made their status.
func patchOf(edits []edit) (p files.Patch) {
	for i := range edits {
		ed := &edits[i]
		switch ed.addTo(&p); {
		case ed.Space == ownSpace:
			p.OnlyFiles = true
		case ed.status == http.StatusForbidden:
		case ed.aboutSaving():
			p.Saving = true
		default:
			p.Others = true
		}
		if p.Invalid = p.Invalid || ed.status != 0; ed.Space != ownSpace && !ed.setsTime() && ed.Name() != checksums.Name {
			p.Edits = append(p.Edits, files.PropEdit{DeadProp: ed.DeadProp, Remove: ed.remove})
		}
	}
	return p
}

func (ed *edit) addTo(p *files.Patch) {
	var err error
	switch text := strings.TrimSpace(ed.text); {
	case ed.setsTime() && !ed.remove:
		var ok bool
		if p.Modified, ok = parseTime(text); !ok {
			err = errors.New("that is not a date")
		}
	case ed.Space == ownSpace && ed.Local == "flags":
		p.Change.Flags = new(authz.Flags)
		*p.Change.Flags, err = authz.ParseFlags(strings.Fields(text))
	case ed.Space == ownSpace && ed.Local == "link":
		p.Change.Link = new(authz.Audience)
		*p.Change.Link, err = authz.ParseAudience(text)
	case ed.Space == ownSpace && ed.Local == "owner" && !ed.remove:
		p.Change.Owner = &text
	case ed.Space == ownSpace, ed.Space == davSpace && ed.Local != "displayname" && liveProps[ed.Name()] != nil:
		ed.status = http.StatusForbidden
	}
	if err != nil {
		ed.status, ed.why = http.StatusConflict, err.Error()
	}
}

// patch makes all edits or none. Those that failed say so; rest is the status of the others.
func patch(ctx context.Context, fs *files.Service, name string, edits []edit, cond *files.Conditions) (folder bool, rest int, err error) {
	result, err := fs.Patch(ctx, name, patchOf(edits), cond)
	if err != nil || result.Applied {
		return result.Folder, http.StatusOK, err
	}
	for i := range edits {
		switch ed := &edits[i]; {
		case ed.Space != ownSpace:
		case result.Folder:
			ed.status, ed.why = http.StatusForbidden, "only files have that property"
		case ed.Local == "owner" && result.UnknownOwner != nil:
			ed.status, ed.why = http.StatusConflict, result.UnknownOwner.Error()
		}
	}
	return result.Folder, http.StatusFailedDependency, nil
}
