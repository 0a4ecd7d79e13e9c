package files

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	iofs "io/fs"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"roledav/authz"
	"roledav/internal/match"
	"roledav/internal/media"
	"roledav/internal/refusal"
	"roledav/store"
)

const maxQueryLength = 1024

// A Query says what a search looks for. A zero part does not narrow it.
type Query struct {
	Words         string
	Folders       bool   // find folders too; they have no owner and no time to be found by
	Type          string // "folder", or one of [media.Groups]
	Owner         string // a user name
	After, Before time.Time
}

// Search is [Service.Find] for files, by words alone.
func (fs *Service) Search(ctx context.Context, words string, page Page) ([]Info, string, error) {
	return fs.Find(ctx, Query{Words: words}, page)
}

// Find lists what has each of the words in its name, title or description. It finds what
// the user may read in a folder that they may list, in the order of the tree. Unregistered
// files have no record to be found by.
func (fs *Service) Find(ctx context.Context, q Query, page Page) ([]Info, string, error) {
	s, err := fs.startSearch(ctx, "search", page)
	if err == nil {
		s.fits, err = fs.filterFor(ctx, q)
	}
	var found []store.Path // one more than the limit, if there are that many
	if err == nil {
		err = s.walk(func(e *store.Entry) bool {
			found = append(found, e.Path)
			return len(found) <= s.limit
		})
	}
	if err != nil {
		return nil, "", err
	}
	return fs.confirm(ctx, "search", found, s.limit, func(o *op, e *store.Entry) bool { return s.fits(e, []byte(e.Path.Name())) && o.finds(e) })
}

func (fs *Service) filterFor(ctx context.Context, q Query) (fits func(*store.Entry, []byte) bool, err error) {
	switch words := strings.TrimSpace(q.Words); {
	case words == "" || len(words) > maxQueryLength || !utf8.ValidString(words):
		return nil, refusal.New(refusal.ErrBadRequest, "a search needs some text to look for, of at most %d bytes", maxQueryLength)
	case q.Type != "" && q.Type != "folder" && !slices.Contains(media.Groups, q.Type):
		return nil, refusal.New(refusal.ErrBadRequest, "a search's type is folder, or one of: %s", strings.Join(media.Groups, ", "))
	}
	var owners []string
	if q.Owner != "" {
		owners, err = fs.whoHad(ctx, q.Owner)
	}
	folders := (q.Folders && q.Type == "" || q.Type == "folder") && q.Owner == "" && q.After.IsZero() && q.Before.IsZero()
	words := match.New(q.Words)
	return func(e *store.Entry, name []byte) bool {
		if e.Folder {
			return folders && words.Fits(name)
		}
		return (q.Owner == "" || slices.Contains(owners, e.Owner)) &&
			(q.After.IsZero() || !e.Modified.Before(q.After)) && (q.Before.IsZero() || e.Modified.Before(q.Before)) &&
			words.Fits(name, e.Details().Title, e.Details().Description) && (q.Type == "" || q.Type == media.Group(string(name)))
	}, err
}

// whoHad returns the ids of those who have or last had a name. An unknown name is no
// error, so that a search tells nobody who has an account.
func (fs *Service) whoHad(ctx context.Context, name string) (ids []string, err error) {
	rows, err := scanAll(fs, people)
	for _, row := range rows {
		if strings.EqualFold(row.Value.Name, strings.TrimSuffix(name, gone)) {
			ids = append(ids, row.Key)
		}
	}
	if fs.people != nil {
		if user, err := fs.people.ByName(ctx, name); err == nil { // renamed since their last write
			ids = append(ids, user.ID)
		}
	}
	return ids, err
}

func (fs *Service) startSearch(ctx context.Context, action string, page Page) (*search, error) {
	s := &search{ctx: ctx, limit: page.limit()}
	return s, fs.view(ctx, action, "", func(o *op) (err error) {
		s.judge = &op{fs: fs, rules: o.rules, user: o.user}
		if s.judge.who, err = o.detachedSubject(o.user); err != nil {
			return err
		}
		s.after, err = o.pathAfter(page)
		return err
	})
}

// A search goes through the records alone, outside any transaction, so that it holds nobody up.
type search struct {
	ctx   context.Context
	judge *op // with no transaction: it only decides
	fits  func(e *store.Entry, name []byte) bool
	after store.Path
	limit int

	visited int
	folder  store.Path // of the last match, and whether it is worth a look
	open    bool
	match   store.Entry // one for all, since a million matches would keep the collector busy
}

// walk calls found with each candidate that the user sees, until it returns false. found must not keep the entry.
func (s *search) walk(found func(*store.Entry) bool) error {
	var roots []store.Path
	for _, domain := range s.judge.who.Domains() {
		root, err := store.ParsePath(domain)
		if err != nil {
			return err
		}
		roots = append(roots, s.judge.fs.store.Spell(root))
	}
	slices.SortFunc(roots, treeOrder)
	s.open = s.judge.lists(&store.Entry{})
	more := true
	visit := func(e *store.Entry, name []byte) bool {
		more = s.visit(e, name, found)
		return more
	}
	for i := 0; i < len(roots) && more; i++ {
		if root := roots[i]; root != (store.Path{}) && !visit(&store.Entry{Path: root.Parent(), Exists: true, Folder: true}, []byte(root.Name())) {
			break // a walk leaves out where it begins, which may be a folder that was granted or shared
		}
		if err := cmp.Or(s.judge.fs.store.Walk(roots[i], visit), s.ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) visit(e *store.Entry, name []byte, found func(*store.Entry) bool) (more bool) {
	if s.visited++; s.visited%(1<<14) == 0 && s.ctx.Err() != nil {
		return false
	}
	if isLeftover(e) || isBox(e) || e.Path == s.folder && !s.open && !e.Folder || !s.fits(e, name) {
		return true
	}
	if e.Path != s.folder {
		s.folder, s.open = e.Path, !wholeBefore(e.Path, s.after) && s.judge.lists(e)
	}
	s.match = *e
	file := &s.match
	var err error
	if file.Path, err = e.Path.Join(string(name)); err == nil && (s.open || s.judge.reachesByWay(file)) &&
		treeOrder(file.Path, s.after) > 0 && s.judge.sees(file) {
		return found(file)
	}
	return true
}

// lists reports whether the user may list the folder at an entry's path.
func (o *op) lists(folder *store.Entry) bool {
	it := authz.Item{Path: composed(folder.Path.String()), Folder: true}
	return o.who.Decide(&authz.Request{Permission: authz.FolderRead, Item: it}).Allowed()
}

// reachesByWay reports whether the user may list a folder to which the one above it only leads.
func (o *op) reachesByWay(e *store.Entry) bool {
	return e.Folder && o.lists(e) && o.who.Leads(composed(e.Path.Parent().String()))
}

func (o *op) finds(e *store.Entry) bool {
	return !isLeftover(e) && o.sees(e) && (o.lists(&store.Entry{Path: e.Path.Parent()}) || o.reachesByWay(e))
}

// confirm describes those of the first limit candidates that are on the disk and still
// fit. If there are more candidates, it returns the cursor for them.
func (fs *Service) confirm(ctx context.Context, action string, candidates []store.Path, limit int, fits func(*op, *store.Entry) bool) ([]Info, string, error) {
	var list []Info
	var next string
	err := fs.view(ctx, action, "", func(o *op) error {
		list, next = []Info{}, ""
		for _, p := range candidates[:min(limit, len(candidates))] {
			e, err := o.tx.Stat(p)
			if err != nil && !errors.Is(err, iofs.ErrPermission) {
				return err
			}
			if err == nil && e.Exists && fits(o, e) {
				info, err := o.info(e)
				if err != nil {
					return err
				}
				list = append(list, info)
			}
		}
		if len(candidates) > limit {
			next = base64.RawURLEncoding.EncodeToString([]byte(o.address(candidates[limit-1])))
		}
		return nil
	})
	if err != nil {
		return nil, "", err
	}
	names := fs.Names(ctx)
	for i := range list {
		names.fill(&list[i])
	}
	return list, next, nil
}

// pathAfter reads a cursor that confirm made.
func (o *op) pathAfter(page Page) (p store.Path, err error) {
	address, err := base64.RawURLEncoding.DecodeString(page.After)
	if err == nil {
		p, err = o.resolve(string(address))
	}
	if err != nil {
		return p, refusal.New(refusal.ErrBadRequest, "that is no cursor of this list")
	}
	return p, nil
}

// treeOrder compares paths name by name, which is the order in which a walk meets them.
func treeOrder(a, b store.Path) int {
	x, y := a.String(), b.String()
	for i := range min(len(x), len(y)) {
		switch {
		case x[i] == y[i]:
		case x[i] == '/':
			return -1
		case y[i] == '/':
			return +1
		default:
			return cmp.Compare(x[i], y[i])
		}
	}
	return cmp.Compare(len(x), len(y))
}

// wholeBefore reports whether a walk is done with a folder before it comes to p.
func wholeBefore(folder, p store.Path) bool { return treeOrder(folder, p) < 0 && !p.Within(folder) }
