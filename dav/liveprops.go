package dav

import (
	"encoding/xml"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"roledav/authz"
	"roledav/internal/checksum"
	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/internal/rawname"
)

// A liveProp is a property that the server works out.
type liveProp struct {
	xml.Name
	needs files.Needs
	has   func(r *files.Resource) bool // nil if every resource has it
	alike bool                         // its value is the same for all the files that share a [template]
	value func(m *multistatus, b []byte, r *files.Resource) []byte

	open, shut string // its tags
}

func isFile(r *files.Resource) bool       { return !r.Folder }
func isFolder(r *files.Resource) bool     { return r.Folder }
func isRegistered(r *files.Resource) bool { return !r.Folder && r.Owner != "" }

const (
	exclusiveWrite = "<D:lockscope><D:exclusive/></D:lockscope><D:locktype><D:write/></D:locktype>"
	sharedWrite    = "<D:lockscope><D:shared/></D:lockscope><D:locktype><D:write/></D:locktype>"
	bothLocks      = "<D:lockentry>" + exclusiveWrite + "</D:lockentry><D:lockentry>" + sharedWrite + "</D:lockentry>"
)

func davName(local string) xml.Name { return xml.Name{Space: davSpace, Local: local} }

var (
	displayName = &liveProp{Name: davName("displayname"), needs: files.NeedsProps, value: func(m *multistatus, b []byte, _ *files.Resource) []byte {
		return appendEscaped(b, rawname.Escape(m.name))
	}}

	// Explorer shows a file as read-only by this, before anyone tries to save it.
	win32Attributes = &liveProp{
		Name: xml.Name{Space: win32Space, Local: "Win32FileAttributes"}, needs: files.NeedsWritable | files.NeedsProps, alike: true,
		value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
			const readOnly, directory, archive = 0x1, 0x10, 0x20
			bits := uint64(archive)
			if r.Folder {
				bits = directory
			}
			if set := r.DeadProp(xml.Name{Space: win32Space, Local: "Win32FileAttributes"}); set != nil {
				text, _, _ := strings.Cut(set.XML[strings.IndexByte(set.XML, '>')+1:], "<")
				bits, _ = strconv.ParseUint(strings.TrimSpace(text), 16, 32)
			}
			if !r.Folder && !r.Writable {
				bits |= readOnly
			}
			for shift := 28; shift >= 0; shift -= 4 {
				b = append(b, "0123456789ABCDEF"[bits>>shift&15])
			}
			return b
		},
	}
)

// rclone's owncloud and nextcloud vendors read this. They also set it, which changes nothing.
var checksums = &liveProp{Name: xml.Name{Space: ownCloudSpace, Local: "checksums"}, has: isFile, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
	if sums := checksum.Kept(r.Checksum()); sums != "" {
		return append(sums.Append(append(b, "<oc:checksum>"...)), "</oc:checksum>"...)
	}
	return b
}}

func lastModified(_ *multistatus, b []byte, r *files.Resource) []byte {
	return download.AppendHTTPTime(b, r.Modified)
}

// usualProps are those of RFC 4918, which allprop returns.
var usualProps = []*liveProp{
	{Name: davName("resourcetype"), alike: true, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		if r.Folder {
			return append(b, "<D:collection/>"...)
		}
		return b
	}},
	displayName,
	{Name: davName("getcontentlength"), has: isFile, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return strconv.AppendInt(b, r.Size, 10)
	}},
	{Name: davName("getcontenttype"), has: isFile, value: func(m *multistatus, b []byte, r *files.Resource) []byte {
		return append(b, m.types.Of(r.Path.String())...)
	}},
	{Name: davName("getetag"), has: isFile, value: func(_ *multistatus, b []byte, r *files.Resource) []byte { return r.AppendETag(b) }},
	{Name: davName("getlastmodified"), value: lastModified},
	{Name: davName("creationdate"), value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return download.AppendISOTime(b, r.Created())
	}},
	// LibreOffice shows an error if a lock is offered and then refused.
	{Name: davName("supportedlock"), needs: files.NeedsWritable, alike: true, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		if r.Writable {
			return append(b, bothLocks...)
		}
		return b
	}},
	{Name: davName("lockdiscovery"), needs: files.NeedsLocks, alike: true, value: func(m *multistatus, b []byte, r *files.Resource) []byte {
		for i := 0; r.Extras != nil && i < len(r.Locks); i++ {
			b = m.request.appendLock(b, &r.Locks[i])
		}
		return b
	}},
}

// namedProps are returned only when asked for.
var namedProps = []*liveProp{
	win32Attributes,
	checksums,
	{Name: xml.Name{Space: win32Space, Local: "Win32LastModifiedTime"}, value: lastModified},
	{Name: davName("quota-available-bytes"), needs: files.NeedsSpace, has: isFolder, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return strconv.AppendInt(b, r.Free, 10)
	}},
	{Name: davName("quota-used-bytes"), needs: files.NeedsSpace, has: isFolder, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return strconv.AppendInt(b, r.Used, 10)
	}},
	{Name: davName("owner"), value: func(m *multistatus, b []byte, r *files.Resource) []byte {
		if !isRegistered(r) {
			return b
		}
		b = appendEscaped(append(b, "<D:href>"+ownSpace+":user:"...), url.PathEscape(m.people.Person(r.Owner).Name))
		return append(b, "</D:href>"...)
	}},
	{Name: davName("current-user-privilege-set"), needs: files.NeedsPermissions, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		if r.Can == nil { // a folder that exists only in the URL
			return b
		}
		for _, name := range privileges(r) {
			b = fmt.Appendf(b, "<D:privilege><D:%s/></D:privilege>", name)
		}
		return b
	}},
	{Name: xml.Name{Space: ownSpace, Local: "id"}, has: isRegistered, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return append(b, r.ID.String()...)
	}},
	{Name: xml.Name{Space: ownSpace, Local: "owner"}, has: isFile, value: func(m *multistatus, b []byte, r *files.Resource) []byte {
		return appendEscaped(b, m.people.Person(r.Owner).Name)
	}},
	{Name: xml.Name{Space: ownSpace, Local: "flags"}, has: isFile, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return append(b, authz.Flags(r.Flags).String()...)
	}},
	{Name: xml.Name{Space: ownSpace, Local: "link"}, has: isFile, value: func(_ *multistatus, b []byte, r *files.Resource) []byte {
		return appendEscaped(b, r.Details().Link)
	}},
}

// prefixes are declared on the root of every answer. Windows reads no XML without them.
var prefixes = map[string]string{davSpace: "D", ownSpace: "R", win32Space: "Z"}

const declarations = `xmlns:D="DAV:" xmlns:R="` + ownSpace + `" xmlns:Z="` + win32Space + `"`

var liveProps = func() map[xml.Name]*liveProp {
	byName := map[xml.Name]*liveProp{}
	for _, p := range slices.Concat(usualProps, namedProps) {
		tag := prefixes[p.Space] + ":" + p.Local
		p.open, p.shut, byName[p.Name] = "<"+tag+">", "</"+tag+">", p
	}
	checksums.open, checksums.shut = `<oc:checksums xmlns:oc="`+ownCloudSpace+`">`, "</oc:checksums>" // few ask for it
	return byName
}()

// privileges names the user's rights in the terms of RFC 3744.
func privileges(r *files.Resource) []string {
	names := []string{"read", "read-current-user-privilege-set"}
	add := func(name string, permissions ...authz.Permission) {
		if slices.ContainsFunc(r.Can, func(p authz.Permission) bool { return slices.Contains(permissions, p) }) {
			names = append(names, name)
		}
	}
	if r.Folder {
		add("write", authz.FileAdd)
		add("bind", authz.FileAdd, authz.FolderAdd)
		add("unbind", authz.FolderWrite)
		add("write-properties", authz.FolderWrite)
		return names
	}
	add("write", authz.FileWrite)
	add("write-content", authz.FileWrite)
	add("write-properties", authz.FileProperties)
	return names
}
