package visit

import (
	"cmp"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"roledav/internal/files"
	"roledav/internal/media"
)

// A PageKind says which of the visitor's pages is drawn.
type PageKind string

// The pages.
const (
	PasswordPage PageKind = "password"
	ProblemPage  PageKind = "problem"
	FilePage     PageKind = "file"
	FolderPage   PageKind = "folder"
	UploadPage   PageKind = "upload"
)

// A Page is all that a visitor's page shows.
type Page struct {
	Kind    PageKind
	Title   string
	Problem string // what went wrong, with no capital and no full stop
	Top     string // the link's own address
	Expires time.Time

	Trail []Row // the folders from the link down to this one's parent
	Self  Row
	Rows  []Row
	More  string // the address of the next rows, if there are more
}

// A Row is a file or folder on a page.
type Row struct {
	Name, Href string
	Folder     bool
	Size       string
	Modified   time.Time
	Icon       string
	Preview    string // "image", "video", "audio", "frame" or empty
}

const (
	rowsOnPage  = 2000
	maxTextShow = 1 << 20
)

func newPage(r *http.Request, v *files.Visit, kind PageKind) *Page {
	return &Page{Kind: kind, Title: legible(v.Name), Top: address(r, "", false), Expires: v.Expires}
}

// legible shows the characters by which "gpj.exe" could pose as "exe.jpg".
func legible(name string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || '\u202a' <= r && r <= '\u202e' || '\u2066' <= r && r <= '\u2069' {
			return '\ufffd'
		}
		return r
	}, name)
}

// icons has the page's symbol for each of the [media.Groups].
var icons = map[string]string{
	"document": "document", "spreadsheet": "sheet", "presentation": "slides", "pdf": "pdf", "picture": "image",
	"audio": "audio", "video": "video", "archive": "zip", "text": "text",
}

func rowOf(r *http.Request, name string, l *files.Listed) Row {
	row := Row{Name: legible(l.Name), Href: address(r, name, l.Folder), Folder: l.Folder, Modified: l.Modified, Icon: "folder"}
	if l.Folder {
		return row
	}
	row.Size, row.Icon = humanize.Bytes(uint64(l.Size)), cmp.Or(icons[media.Group(l.Name)], "file")
	switch kind, _, _ := strings.Cut(l.Type, "/"); {
	case kind == "image" || kind == "video" || kind == "audio":
		row.Preview = kind
	case l.Type == "application/pdf", strings.HasPrefix(l.Type, "text/plain") && l.Size <= maxTextShow:
		row.Preview = "frame"
	}
	return row
}

// show draws the page of a file or folder. For a program, it lists a folder's names.
func (h *Handler) show(w http.ResponseWriter, r *http.Request, v *files.Visit, name string) error {
	self, children, err := h.Files.Browse(r.Context(), name, Lists(r))
	if err != nil {
		return err
	}
	if self.Folder && r.Method == http.MethodGet && !Lists(r) {
		http.Redirect(w, r, address(r, name, true), http.StatusFound)
		return nil
	}
	if !wantsPage(r) {
		var names strings.Builder
		for _, child := range children {
			if names.WriteString(legible(child.Name)); child.Folder {
				names.WriteByte('/')
			}
			names.WriteByte('\n')
		}
		return plain(w, names.String())
	}
	p := newPage(r, v, FilePage)
	if !v.Folder {
		name = self.Name
	} else if name = path.Clean("/" + name)[1:]; name != "" {
		p.Trail = []Row{{Name: p.Title, Href: p.Top}}
		for i, c := range name {
			if c == '/' {
				p.Trail = append(p.Trail, Row{Name: legible(path.Base(name[:i])), Href: address(r, name[:i], true)})
			}
		}
	}
	p.Self = rowOf(r, name, &self)
	if p.Title = p.Self.Name; self.Folder {
		p.Kind = FolderPage
		p.list(r, name, children)
	}
	h.Show(w, http.StatusOK, p)
	return nil
}

// list puts folders first.
func (p *Page) list(r *http.Request, folder string, children []files.Listed) {
	slices.SortStableFunc(children, func(a, b files.Listed) int {
		switch {
		case a.Folder == b.Folder:
			return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
		case a.Folder:
			return -1
		}
		return +1
	})
	from, _ := strconv.Atoi(r.URL.Query().Get("from"))
	from = min(max(from, 0), len(children))
	to := min(from+rowsOnPage, len(children))
	for i := from; i < to; i++ {
		p.Rows = append(p.Rows, rowOf(r, path.Join(folder, children[i].Name), &children[i]))
	}
	if to < len(children) {
		p.More = p.Self.Href + "?from=" + strconv.Itoa(to)
	}
}
