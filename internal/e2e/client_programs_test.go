package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var allPrograms = flag.Bool("programs.all", false, "run every real program on every mount under every limit")

// A program is a real one that changes a document. In its scripts, $F is the document's name.
type program struct {
	name, debian string // the command is the first word of its name
	file         string
	make         string // makes the document; empty for a text with the word "old"
	save         string // puts the word "new" in place of "old"; empty for LibreOffice
	show         string // prints the document; empty for a text
	backup       string // the name under which it leaves the old content, if it does
	grows        bool   // the new content is longer than the old
	notOnGvfs    bool   // gvfs refuses it a change of mode, or a file for both reading and writing, and asks no server
}

const newText = `sed s/old/new/ "$F" > "$HOME/$F"; `

var programs = []program{
	{name: "vim", debian: "vim-nox", file: "notes.txt", save: `vim -u NONE -N -i NONE -es -c 'set backupskip= backupcopy=no' -c %s/old/new/ -c wq "$F"`},
	{name: "emacs", debian: "emacs-nox", file: "notes.txt", backup: "notes.txt~",
		save: `emacs -Q --batch --eval '(setq make-backup-files t backup-enable-predicate (lambda (_) t))' ` +
			`--eval '(fset (quote file-acl) (quote ignore))' "$F" ` + // rclone 1.60 answers that with an I/O error
			`--eval '(progn (search-forward "old") (replace-match "new") (save-buffer))'`},
	{name: "sed -i.bak", debian: "sed", file: "notes.txt", backup: "notes.txt.bak", save: `sed -i.bak s/old/new/ "$F"`},
	{name: "patch -b", notOnGvfs: true, debian: "patch", file: "notes.txt", backup: "notes.txt.orig",
		save: newText + `diff -u "$F" "$HOME/$F" > "$HOME/diff" || patch -b "$F" "$HOME/diff"`},
	{name: "rsync", debian: "rsync", file: "notes.txt", save: newText + `rsync -I "$HOME/$F" .`},
	{name: "tar", debian: "tar", file: "notes.txt", save: newText + `tar -C "$HOME" -c "$F" | tar -xm --no-same-owner --no-same-permissions`},
	{name: "mv", debian: "coreutils", file: "notes.txt", save: newText + `mv "$HOME/$F" .`},
	{name: "sqlite3", notOnGvfs: true, debian: "sqlite3", file: "data.db", make: `sqlite3 "$F" "create table t(x); insert into t values('old')"`,
		save: `sqlite3 "$F" "update t set x = 'new'"`, show: `sqlite3 "$F" "select x from t"`},
	{name: "keepassxc-cli", grows: true, debian: "keepassxc", file: "team.kdbx",
		make: `printf 'k\nk\n' | keepassxc-cli db-create -q -p -t 100 "$F"; echo k | keepassxc-cli add -q "$F" old`,
		save: `echo k | keepassxc-cli edit -q -t new "$F" old`, show: `echo k | keepassxc-cli ls -q "$F"`},
	{name: "ssconvert", debian: "gnumeric", file: "sheet.csv", save: newText + `ssconvert "$HOME/$F" "$F"`},
	{name: "soffice", notOnGvfs: true, grows: true, debian: "libreoffice-writer-nogui", file: "notes.txt"},
}

var mounts = map[string]func(t *testing.T, address string) string{
	"davfs2": func(t *testing.T, address string) string { return lab.NewMount(t, address, "bea").Dir },
	"gvfs":   func(t *testing.T, address string) string { return lab.NewGio(t, address, "bea").Fuse() },
	"rclone": func(t *testing.T, address string) string { return lab.NewRcloneMount(t, address, "bea") },
}

// programLimits narrow the colleague's role. Under the quota, she and the owner have no byte left,
// so only a save that adds none can succeed. One that cannot must leave the document as it was.
var programLimits = []struct{ name, toml string }{
	{"no limit", ""},
	{"extensions", `extensions = ["txt", "db", "kdbx", "csv"]`},
	{"a full quota", "quota = 1"},
	{"too large", "max_file_size = 2"},
}

// A requestLog keeps what a client has changed or tried to, for the report of a failure.
type requestLog struct {
	mu    sync.Mutex
	lines []string
	last  time.Time
}

type statusWriter struct {
	http.ResponseWriter
	status int
}

func (w *statusWriter) WriteHeader(status int) {
	w.status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (l *requestLog) wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, _, _ := r.BasicAuth(); user != "bea" || slices.Contains([]string{"GET", "HEAD", "PROPFIND", "OPTIONS", "MKCOL"}, r.Method) {
			next.ServeHTTP(w, r)
			return
		}
		answer := &statusWriter{w, http.StatusOK}
		next.ServeHTTP(answer, r)
		l.mu.Lock()
		defer l.mu.Unlock()
		l.last = time.Now()
		l.lines = append(l.lines, fmt.Sprint(answer.status, " ", r.Method, " ", r.URL.Path, " ", r.ContentLength, " ", path.Base(r.Header.Get("Destination"))))
	})
}

func (l *requestLog) in(folder string) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	lines := slices.DeleteFunc(slices.Clone(l.lines), func(line string) bool { return !strings.Contains(line, folder+"/") })
	return strings.ReplaceAll(strings.Join(lines, "\n"), "/dav"+folder+"/", "")
}

// awaitQuiet waits until the client has sent nothing for longer than it delays an upload or its clean-up.
func (l *requestLog) awaitQuiet(t *testing.T) {
	since := time.Now()
	waitForUpload(t, "the last request", func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return min(time.Since(since), time.Since(l.last)) > 2*time.Second || time.Since(since) > 8*time.Second // rclone retries for ever
	})
}

// Bea saves Bob's documents. Unless all are asked for, each program meets each mount under one of the limits.
func TestRealProgramsSaveAColleaguesDocument(t *testing.T) {
	t.Parallel()
	originals := map[string]string{}
	for _, p := range programs {
		lab.Need(t, strings.Fields(p.name)[0], p.debian)
		originals[p.name] = p.original(t)
	}
	for m, mount := range []string{"davfs2", "gvfs", "rclone"} {
		for l, limit := range programLimits {
			t.Run(mount+"/"+limit.name, func(t *testing.T) {
				var chosen []program
				for i, p := range programs {
					// LibreOffice is slow to start, and has a test of its own.
					if *allPrograms || (i+m)%len(programLimits) == l && p.save != "" {
						chosen = append(chosen, p)
					}
				}
				saveOnMount(t, mount, limit.toml, chosen, originals)
			})
		}
	}
}

func saveOnMount(t *testing.T, mount, limit string, chosen []program, originals map[string]string) {
	t.Parallel()
	role, log := drive.Admins+"[roles.b]\ngroups = [\"b\"]\nroot = \"B\"\nallow = [\"access\", \"upload\"]\n", new(requestLog)
	d := drive.Start(t, role, drive.Options{Wrap: log.wrap})
	var documents []*sharedDocument
	for i, p := range chosen {
		folder := fmt.Sprint("/B/", i)
		d.As("ada").Mkcol(folder).Want(201)
		d.As("bob").Put(folder+"/"+p.file, originals[p.name]).Want(201)
		documents = append(documents, shareDocument(t, d, folder+"/"+p.file, allFlags))
	}
	d.Reload(role + limit)
	dir, said := mounts[mount](t, d.URL+"/dav/B/"), make([]string, len(chosen))
	for i, p := range chosen {
		said[i] = p.run(t, filepath.Join(dir, fmt.Sprint(i)))
	}
	log.awaitQuiet(t)
	for i, p := range chosen {
		t.Run(p.name, func(t *testing.T) {
			doc, old := *documents[i], originals[p.name]
			doc.t, doc.owner = t, doc.owner.In(t)
			folder := path.Dir(doc.path)
			defer func() { t.Logf("%s\n%s", log.in(folder), said[i]) }()
			if strings.Contains(limit, "max_file_size") || strings.Contains(limit, "quota") && p.grows || mount == "gvfs" && p.notOnGvfs {
				waitForUpload(t, "the end of the save", func() bool { return doc.owner.Get(doc.path).Body == old })
				doc.want(old)
				return
			}
			waitForUpload(t, "the new content", func() bool { r := doc.owner.Get(doc.path); return r.Status == 200 && r.Body != old && r.Body != "" })
			if shown := p.shows(t, doc.wantRecordAt(doc.path)); !strings.Contains(shown, "new") {
				t.Errorf("the document holds %q", shown)
			}
			wantEqual(t, "the versions", doc.history(doc.path), []string{old})
			if p.backup == "" {
				doc.wantAlone()
			} else {
				doc.owner.WantNames(folder, p.file, p.backup)
				doc.owner.Get(folder + "/" + p.backup).WantBody(old)
			}
		})
	}
}

func (p program) script(t *testing.T, dir, script string) (string, error) {
	t.Helper()
	return lab.Shell(t, dir, "F="+p.file+"; "+script)
}

func (p program) original(t *testing.T) string {
	t.Helper()
	if p.make == "" {
		return "old\n"
	}
	dir := t.TempDir()
	out, err := p.script(t, dir, p.make)
	content, _ := os.ReadFile(filepath.Join(dir, p.file))
	if err != nil || len(content) == 0 {
		t.Fatalf("%s made no document: %v\n%s", p.name, err, out)
	}
	return string(content)
}

// run returns the program's complaints. A mount cannot do all that a disk can, so they prove nothing.
func (p program) run(t *testing.T, dir string) string {
	t.Helper()
	if p.save != "" {
		return fmt.Sprintln(p.script(t, dir, p.save))
	}
	office, address := lab.NewOffice(t, "bea"), (&url.URL{Scheme: "file", Path: filepath.Join(dir, p.file)}).String()
	return fmt.Sprint(office.Try("open", address), office.Try("append", "new"), office.Try("save", ""), office.Try("close", ""))
}

func (p program) shows(t *testing.T, content string) string {
	t.Helper()
	if p.show == "" {
		return content
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, p.file), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	out, err := p.script(t, dir, p.show)
	if err != nil {
		t.Fatalf("%s cannot read what it saved: %v\n%s", p.name, err, out)
	}
	return out
}
