package visit

import (
	"bufio"
	"encoding/xml"
	"fmt"
	"net/http"
	"path"
	"strings"

	"roledav/internal/files"
	"roledav/internal/refusal"
)

// propfind gives the few properties that a mount needs, whichever were asked for.
// The drive's own handler knows owners and locks, and so is kept away from visitors.
func (h *Handler) propfind(w http.ResponseWriter, r *http.Request, v *files.Visit, name string) error {
	depth := r.Header.Get("Depth")
	self, children, err := h.Files.Browse(r.Context(), name, depth != "0")
	if err != nil {
		return err
	}
	if !v.Folder && name == "" { // a file's link is mounted as a folder that holds it
		if depth != "0" {
			children = []files.Listed{self}
		}
		self = files.Listed{Name: self.Name, Folder: true, Modified: self.Modified}
	} else if self.Folder && strings.EqualFold(depth, "infinity") {
		return refusal.New(refusal.ErrLimit, "%s", files.ErrInfiniteDepth)
	}
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	w.WriteHeader(http.StatusMultiStatus)
	out := bufio.NewWriterSize(w, 32<<10)
	fmt.Fprint(out, xml.Header, `<D:multistatus xmlns:D="DAV:">`)
	describe(out, address(r, name, self.Folder), &self)
	for i := range children {
		describe(out, address(r, path.Join(name, children[i].Name), children[i].Folder), &children[i])
	}
	fmt.Fprintln(out, "</D:multistatus>")
	_ = out.Flush() // the visitor has gone
	return nil
}

func describe(out *bufio.Writer, href string, l *files.Listed) {
	fmt.Fprintf(out, "<D:response><D:href>%s</D:href><D:propstat><D:prop><D:displayname>", href)
	_ = xml.EscapeText(out, []byte(l.Name)) // the writer keeps its error
	fmt.Fprintf(out, "</D:displayname><D:getlastmodified>%s</D:getlastmodified>", l.Modified.UTC().Format(http.TimeFormat))
	if l.Folder {
		fmt.Fprint(out, "<D:resourcetype><D:collection/></D:resourcetype>")
	} else {
		fmt.Fprintf(out, "<D:resourcetype/><D:getcontentlength>%d</D:getcontentlength><D:getcontenttype>%s</D:getcontenttype><D:getetag>%s</D:getetag>",
			l.Size, l.Type, l.ETag)
	}
	fmt.Fprintln(out, "</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>")
}
