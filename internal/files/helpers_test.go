package files

import (
	"context"
	"errors"
	"fmt"
	"io"
	iofs "io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/refusal"
	"roledav/store"
)

// An office is a file system in a temporary folder, with a directory and a clock that a test can change.
type office struct {
	t     testing.TB
	fs    *Service
	store *store.Store
	disk  string
	ticks atomic.Int64

	servers  []*Service // see [office.open]
	database string

	mu     sync.Mutex
	users  map[string]authz.User // by id
	down   bool
	events []Event
}

// officeRules has b and c side by side, and readers in B. Change may be nil.
func officeRules(t testing.TB, change func(*authz.Config)) *authz.Rules {
	t.Helper()
	config := authz.Config{Roles: map[string]authz.Role{
		"admins":  {Groups: []string{"admins"}, Admin: true},
		"b":       {Groups: []string{"b"}, Roots: []string{"B"}, Allow: []string{"access", "upload"}},
		"c":       {Groups: []string{"c"}, Roots: []string{"C"}, Allow: []string{"access", "upload"}},
		"readers": {Groups: []string{"readers"}, Roots: []string{"B"}},
	}}
	if change != nil {
		change(&config)
	}
	rules, err := authz.Compile(config)
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

// officeRole changes one role of officeRules.
func officeRole(name string, change func(*authz.Role)) func(*authz.Config) {
	return func(c *authz.Config) {
		role := c.Roles[name]
		change(&role)
		c.Roles[name] = role
	}
}

func newOffice(t testing.TB, change func(*authz.Config)) *office {
	t.Helper()
	dir := t.TempDir()
	w := &office{t: t, disk: filepath.Join(dir, "files"), users: map[string]authz.User{}}
	for name, group := range map[string]string{"ada": "admins", "bob": "b", "bea": "b", "cam": "c", "rex": "readers", "nel": "none"} {
		w.hire("id-"+name, name, group)
	}
	log := slog.New(slog.DiscardHandler)
	t.Cleanup(w.close)
	w.open(store.Options{
		StateDir: filepath.Join(dir, "state"), Main: store.Storage{Path: w.disk},
		NoSync: true, KeepTrash: 30 * 24 * time.Hour, KeepVersions: 20, Now: w.now, Log: log,
	}, Options{Rules: officeRules(t, change), People: w, Log: log, Audit: func(_ context.Context, e Event) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.events = append(w.events, e)
	}})
	return w
}

// now never gives the same time twice.
func (w *office) now() time.Time {
	return time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(w.ticks.Add(1)))
}

func (w *office) wait(d time.Duration) { w.ticks.Add(int64(d)) }

func (w *office) reload(change func(*authz.Config)) {
	for _, fs := range slices.Clone(w.servers) {
		w.ok(fs.SetRules(officeRules(w.t, change)))
	}
}

func (w *office) hire(id, name string, groups ...string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.users[id] = authz.User{ID: id, Name: name, Groups: groups}
}

func (w *office) dismiss(id string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.users, id)
}

func (w *office) ByID(_ context.Context, id string) (authz.User, error) {
	return w.lookUp(func(u authz.User) bool { return u.ID == id })
}

func (w *office) ByName(_ context.Context, name string) (authz.User, error) {
	return w.lookUp(func(u authz.User) bool { return u.Name == name })
}

func (w *office) lookUp(fits func(authz.User) bool) (authz.User, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.down {
		return authz.User{}, errors.New("no route to the directory")
	}
	for _, u := range w.users {
		if fits(u) {
			return u, nil
		}
	}
	return authz.User{}, iofs.ErrNotExist
}

// as returns the context of a user; with no name, of a visitor who has not logged in.
func (w *office) as(name string) context.Context {
	w.t.Helper()
	if name == "" {
		return context.Background()
	}
	user, err := w.ByName(context.Background(), name)
	w.ok(err)
	return WithUser(context.Background(), user)
}

func (w *office) withKey(name string, scopes ...authz.Scope) context.Context {
	user := UserFrom(w.as(name))
	user.Key = &authz.Key{Scopes: scopes}
	return WithUser(context.Background(), user)
}

func (w *office) ok(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
	w.changeServer()
}

// refused checks an error's status, and that its text has some words.
func (w *office) refused(err error, status int, words string) {
	w.t.Helper()
	if err == nil {
		w.t.Fatalf("it worked; want %d", status)
	}
	if got, text := refusal.Status(err); got != status || !strings.Contains(text, words) {
		w.t.Fatalf("got %d %q (%v); want %d with %q", got, text, err, status, words)
	}
}

// alike checks that something hidden is refused exactly like something absent.
func (w *office) alike(status int, hidden, absent error) {
	w.t.Helper()
	w.refused(hidden, status, "")
	w.refused(absent, status, "")
	_, hiddenText := refusal.Status(hidden)
	if _, absentText := refusal.Status(absent); hiddenText != absentText {
		w.t.Fatalf("what is hidden gives %q, and what is absent %q", hiddenText, absentText)
	}
}

// same compares a list with the one wanted.
func (w *office) same(got []string, want ...string) {
	w.t.Helper()
	if !slices.Equal(got, want) {
		w.t.Fatalf("got %q; want %q", got, want)
	}
}

func officeErr[T any](_ T, err error) error { return err }

func officeListErr[T any](_ []T, _ string, err error) error { return err }

// put writes a file and returns its id.
func (w *office) put(user, name, text string) string {
	w.t.Helper()
	e, _, err := w.fs.Put(w.as(user), name, strings.NewReader(text), int64(len(text)), time.Time{}, nil)
	w.ok(err)
	return e.ID.String()
}

func (w *office) mkdir(names ...string) {
	w.t.Helper()
	for _, name := range names {
		w.ok(w.fs.Mkdir(w.as("ada"), name, nil))
	}
}

func (w *office) remove(user, name string) {
	w.t.Helper()
	w.ok(w.fs.Remove(w.as(user), name, nil))
	w.wait(time.Minute) // or a new file of that name would be taken for the second half of a save
}

func (w *office) move(user, from, to string) {
	w.t.Helper()
	w.ok(officeErr(w.fs.Move(w.as(user), FromTo{From: from, To: to})))
}

func (w *office) change(name string, c Change) {
	w.t.Helper()
	w.ok(officeErr(w.fs.Change(w.as("ada"), name, c)))
}

func (w *office) flag(name string, flags authz.Flags) {
	w.t.Helper()
	w.change(name, Change{Flags: &flags})
}

func (w *office) lock(user, name string) {
	w.t.Helper()
	_, _, err := w.fs.Lock(w.as(user), name, LockRequest{Deep: true, Timeout: 10 * time.Minute}, nil)
	w.ok(err)
}

func (w *office) info(name string) Info {
	w.t.Helper()
	info, err := w.fs.Describe(w.as("ada"), name)
	w.ok(err)
	return info
}

// text reads and closes a content.
func (w *office) text(c *Content, err error) string {
	w.t.Helper()
	w.ok(err)
	defer c.Close()
	b, err := io.ReadAll(c)
	w.ok(err)
	return string(b)
}

func (w *office) reads(got, want string) {
	w.t.Helper()
	if got != want {
		w.t.Fatalf("got %q; want %q", got, want)
	}
}

// drop puts a file on the disk behind the server's back.
func (w *office) drop(name, text string) {
	w.t.Helper()
	file := filepath.Join(w.disk, name)
	w.ok(os.MkdirAll(filepath.Dir(file), 0o755))
	w.ok(os.WriteFile(file, []byte(text), 0o644))
}

// onDisk lists everything below a folder of the disk.
func (w *office) onDisk(folder string) (names []string) {
	w.t.Helper()
	w.ok(iofs.WalkDir(os.DirFS(filepath.Join(w.disk, folder)), ".", func(name string, _ iofs.DirEntry, err error) error {
		names = append(names, name)
		return err
	}))
	return names[1:]
}

// sound checks that the records and the disk agree.
func (w *office) sound() {
	w.t.Helper()
	w.ok(w.store.Check(false, func(f store.Finding) { w.t.Errorf("fsck: %+v", f) }))
}

func (w *office) auditLog() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return fmt.Sprintf("%+v", w.events)
}

// officePages gathers a whole list, in pages of two.
func officePages[T any](w *office, describe func(T) string, list func(Page) ([]T, string, error)) (all []string) {
	w.t.Helper()
	for page := (Page{Limit: 2}); ; {
		items, next, err := list(page)
		w.ok(err)
		if len(items) > page.Limit {
			w.t.Fatalf("a page of %d has %d items", page.Limit, len(items))
		}
		for _, item := range items {
			all = append(all, describe(item))
		}
		if page.After = next; next == "" {
			return all
		}
	}
}
