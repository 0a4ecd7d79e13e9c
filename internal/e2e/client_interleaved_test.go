package e2e

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

var (
	savesSeed  = flag.Uint64("saves.seed", 1, "the first seed of TestInterleavedSaves")
	savesSeeds = flag.Uint64("saves.seeds", 30, "how many seeds it tries under each limit")
)

const interleavedSteps = 40

var interleavedNames = strings.Fields("a.txt b.txt c.txt a-2025.txt a.bak c.txt.orig a.txt~ x.tmp a.txt.AbCdEf sedAbC123")

// Two people send random requests about three linked documents in one folder. After each, an
// admin looks at the folder and a visitor at the links. What they see is held to the rules of
// docs/clients.md, which this file states a second time, from the requests and their times alone.
func TestInterleavedSaves(t *testing.T) {
	t.Parallel()
	for name, limit := range map[string]string{"no limit": "", "extensions": `extensions = ["txt"]`, "a quota": "quota = 70"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			met := map[string]int{}
			var d *drive.Drive
			for seed := *savesSeed; seed < *savesSeed+*savesSeeds; seed++ {
				root := fmt.Sprint("B", seed) // so that each seed has the quota to itself
				config := fmt.Sprintf("default_flags = [\"full\"]\n%s[roles.b]\ngroups = [\"b\"]\nroot = %q\nallow = [\"access\", \"upload\"]\nmax_file_size = 100\n%s\n"+
					"[storage]\npath = \"$DIR/data/files\"\nsync = false\nkeep_versions = 100\n", drive.Admins, root, limit)
				if d == nil {
					d = drive.Start(t, config, drive.Options{})
				} else {
					d.Reload(config)
				}
				s := &interleaving{t: t, d: d, folder: "/" + root + "/", random: rand.New(rand.NewPCG(seed, 0)), limited: name == "extensions", met: met}
				s.log = []string{fmt.Sprint("repeat with -saves.seeds 1 -saves.seed ", seed)}
				s.run()
			}
			t.Log(met)
			for _, what := range []string{"overwritten", "saved", "put back", "a new file"} {
				if met[what] == 0 && *savesSeeds >= 30 {
					t.Errorf("no sequence came to %q", what)
				}
			}
		})
	}
}

type interleaving struct {
	t       *testing.T
	d       *drive.Drive
	folder  string
	random  *rand.Rand
	limited bool // by extensions, so that no rename to a backup's name is a real one
	met     map[string]int
	log     []string

	documents []*linkedDocument
	files     map[string]seenFile // by name
	born      map[string]birth    // by id
	vacancies map[string]*vacancy // by name
	written   map[string]bool     // contents that lay in a person's file, and never in a program's
	last      sentRequest
}

type linkedDocument struct {
	id, owner, flags string
	name             string // empty while it is in the trash
	content          string
	had              []string
}

type seenFile struct{ id, etag, content string }

type birth struct {
	user string
	at   time.Time
}

// A vacancy has the latest times at which the server may still take a filling for a save.
type vacancy struct {
	doc          *linkedDocument
	by           sentRequest
	quick, aside bool // a filling is a save until soon, or for the hour
	soon         time.Time
	undisturbed  bool // nothing has touched the document or its name since
	renewed      bool // it was set aside, and has been moved on or deleted
}

type sentRequest struct {
	user, method, name, to, content string
	status                          int
	source                          birth
	before, after                   time.Time
}

func (q sentRequest) fills() string {
	return map[string]string{"PUT": q.name, "LOCK": q.name, "MOVE": q.to, "COPY": q.to}[q.method]
}

func (s *interleaving) fail(format string, args ...any) {
	s.t.Helper()
	s.t.Fatalf("%s\n%s", fmt.Sprintf(format, args...), strings.Join(s.log, "\n"))
}

func (s *interleaving) run() {
	s.files, s.born, s.vacancies, s.written = map[string]seenFile{}, map[string]birth{}, map[string]*vacancy{}, map[string]bool{}
	for _, doc := range []linkedDocument{{owner: "bob", flags: "full", name: "a.txt"}, {owner: "bob", flags: "view", name: "b.txt"}, {owner: "bea", flags: "full", name: "c.txt"}} {
		doc.content = "first " + doc.name
		s.d.As(doc.owner).Put(s.folder+doc.name, doc.content).Want(201)
		s.d.As(doc.owner).Patch(s.folder+doc.name, drive.Object{"flags": []string{doc.flags}, "link": "public"}).OK()
		doc.id, doc.had = s.d.As("ada").Prop(s.folder+doc.name, "id"), []string{doc.content}
		s.documents = append(s.documents, &doc)
	}
	s.d.Advance(20 * time.Minute)
	s.look(sentRequest{})
	for step := range interleavedSteps {
		q := s.send(s.choose(step))
		s.look(q)
		for _, doc := range s.documents {
			s.judge(doc, q)
		}
		s.follow(q)
	}
	s.wantNothingLost()
}

// choose favours what programs do: the same person goes on, with the names that they have just used.
func (s *interleaving) choose(step int) sentRequest {
	pick := func(list ...string) string { return list[s.random.IntN(len(list))] }
	q := sentRequest{user: pick("bob", "bea"), name: pick(interleavedNames...), to: pick(interleavedNames...)}
	if s.last.user != "" && s.random.IntN(4) > 0 {
		q.user = s.last.user
	}
	q.method = pick("PUT", "PUT", "PUT", "MOVE", "MOVE", "MOVE", "MOVE", "DELETE", "DELETE", "COPY", "LOCK", "pause", "pause")
	q.content = pick(fmt.Sprint("text ", step), fmt.Sprint("text ", step), fmt.Sprint("a longer text, number ", step), "", strings.Repeat("x", 101), "broken")
	if existing := slices.Sorted(maps.Keys(s.files)); len(existing) > 0 && q.method != "PUT" && q.method != "LOCK" {
		q.name = pick(existing...)
	}
	if vacant := slices.Sorted(maps.Keys(s.vacancies)); len(vacant) > 0 && s.random.IntN(2) == 0 {
		if q.to = pick(vacant...); q.method == "PUT" || q.method == "LOCK" {
			q.name = q.to
		}
	}
	if q.method == "pause" {
		q.name = pick("5s", "5s", "20s", "20s", "20m", "70m")
	}
	return q
}

func (s *interleaving) send(q sentRequest) sentRequest {
	c, name := s.d.As(q.user), s.folder+q.name
	q.before = s.d.Now()
	switch q.method {
	case "pause":
		pause, _ := time.ParseDuration(q.name)
		letPass(s.d, pause)
	case "LOCK":
		answer := c.Lock(name)
		if q.status, q.content = answer.Status, ""; q.status < 300 {
			c.Unlock(name, answer.Token()).Want(204)
		}
	case "MOVE", "COPY":
		q.content, q.source = s.files[q.name].content, s.born[s.files[q.name].id]
		q.status = c.Do(q.method, name, "", "Destination: "+s.d.URL+drive.Href(s.folder+q.to)).Status
	case "DELETE":
		q.status = c.Delete(name).Status
	default:
		if q.content == "broken" {
			q.status = c.PutChunked(name, "bro", "X-Expected-Entity-Length: 6").Status
		} else {
			q.status = c.Put(name, q.content).Status
		}
	}
	q.after, s.last = s.d.Now(), q
	s.log = append(s.log, fmt.Sprintf("%s %s %s %s %.25q: %d", q.user, q.method, q.name, q.to, q.content, q.status))
	if q.status >= 500 && q.status != 507 {
		s.fail("the server failed")
	}
	return q
}

// look reads the folder as an admin.
func (s *interleaving) look(q sentRequest) {
	ada, files := s.d.As("ada"), map[string]seenFile{}
	for _, r := range ada.Propfind(s.folder, "1", "id", "owner", "flags", "link", "{DAV:}getetag").Resources()[1:] {
		name, f := path.Base(r.Path), seenFile{id: r.Property("id").Text, etag: r.Property("{DAV:}getetag").Text}
		if f.content = s.files[name].content; f.etag == "" || f.etag != s.files[name].etag {
			f.content = ada.Get(r.Path).Want(200).Body
		}
		if _, known := s.born[f.id]; !known {
			s.born[f.id] = birth{q.user, q.before}
		}
		record, want := r.Property("owner").Text+" "+r.Property("flags").Text+" "+r.Property("link").Text, ""
		if i := slices.IndexFunc(s.documents, func(doc *linkedDocument) bool { return doc.id == f.id }); i >= 0 {
			want = s.documents[i].owner + " " + s.documents[i].flags + " public"
		}
		if want != "" && record != want || want == "" && r.Property("link").Text != "" {
			s.fail("%s has the owner, flags and link %q", name, record)
		}
		if person, known := s.written[f.content]; !known || person {
			s.written[f.content] = path.Ext(name) == ".txt"
		}
		files[name] = f
	}
	s.files = files
}

// judge holds what has become of a document to the request that did it.
func (s *interleaving) judge(doc *linkedDocument, q sentRequest) {
	was := *doc
	doc.name = ""
	for name, f := range s.files {
		if f.id == doc.id {
			doc.name, doc.content = name, f.content
		}
	}
	if link := s.d.Visitor().Visit("/f/" + doc.id); doc.name != "" && link.Body != doc.content || doc.name == "" && link.Status == 200 {
		s.fail("the document is at %q with %q, but %s", doc.name, doc.content, link)
	}
	changed, v := doc.content != was.content, s.vacancies[q.fills()]
	if v != nil && v.doc != doc {
		v = nil
	}
	failed, mayWrite := q.status >= 400, q.user == doc.owner || doc.flags == "full"
	returned := was.name != doc.name && doc.name != "" && doc.name == q.fills() && (q.method != "MOVE" || was.name != q.name)
	switch {
	case (changed || was.name != doc.name) && q.method != "pause" && !mayWrite:
		s.fail("%s has changed %s, which is only for viewing", q.user, was.name)
	case changed && failed && (was.content != "" || doc.content != was.had[len(was.had)-1]):
		s.fail("a failure has given %s the content %q", doc.name, doc.content)
	case changed && !failed && (doc.name != q.fills() || doc.content != q.content || q.method == "LOCK"):
		s.fail("%s has the content %q, which was not sent to it", doc.name, doc.content)
	case returned && !s.maySave(v, q):
		s.fail("%s and its link went to what is no save of it", doc.name)
	case !returned && v != nil && v.undisturbed && v.quick && v.by.user == q.user && mayWrite && q.method == "PUT" && q.after.Sub(v.by.before) < 14*time.Second:
		s.fail("%s did not come back to its name", q.name)
	case failed && was.name != doc.name && !returned:
		s.fail("a failure has moved %s", was.name)
	case returned && failed:
		s.met["put back"]++
	case returned:
		s.met["saved"]++
	case changed && !failed:
		s.met["overwritten"]++
	case v != nil && !failed && doc.name != q.fills():
		s.met["a new file"]++
	}
	if changed && doc.content != "" {
		doc.had = append(doc.had, doc.content)
	}
	if was.name != "" && was.name != doc.name && !returned && q.method != "pause" {
		s.vacate(doc, was.name, q)
	}
}

// vacate notes that a request has taken a document from a name.
func (s *interleaving) vacate(doc *linkedDocument, name string, q sentRequest) {
	for _, v := range s.vacancies {
		if v.doc == doc {
			// The name that it was set aside from is still its own, so it leaves that one now.
			if v.undisturbed = false; v.aside && !v.renewed {
				v.by, v.soon, v.renewed = q, q.after.Add(15*time.Second), true
			}
		}
	}
	if q.method == "DELETE" {
		q.to = ""
	}
	scratch := strings.HasSuffix(q.to, "~") || strings.HasSuffix(q.to, ".tmp")
	s.vacancies[name] = &vacancy{
		doc: doc, by: q, soon: q.after.Add(15 * time.Second), undisturbed: path.Ext(name) == ".txt" && (q.to == "" || doc.name == q.to),
		quick: q.to == "" || path.Ext(name) != path.Ext(q.to), aside: scratch || s.limited && q.to != "" && path.Ext(q.to) != ".txt",
	}
}

// maySave is the rule: which filling of an emptied name continues its document.
func (s *interleaving) maySave(v *vacancy, q sentRequest) bool {
	if v == nil || v.by.user != q.user || q.before.Sub(v.by.after) > time.Hour+time.Minute {
		return false
	}
	made := q.source
	waited := q.method == "MOVE" && made.user == q.user && !made.at.After(v.by.before) && v.by.before.Sub(made.at) < 11*time.Minute
	return v.aside || v.quick && !q.before.After(v.soon) || waited
}

// follow lets a request extend or end the vacancies.
func (s *interleaving) follow(q sentRequest) {
	for name, v := range s.vacancies {
		if q.user == v.by.user && q.fills() != "" && q.method != "MOVE" && !q.before.After(v.soon) {
			v.soon = q.after.Add(15 * time.Second)
		}
		if v.by.before != q.before && (q.fills() == name || q.fills() == v.doc.name) {
			v.undisturbed = false
		}
		if v.doc.name == name {
			delete(s.vacancies, name)
		}
	}
}

// wantNothingLost brings back all that is in the trash, and looks for every content that was a document's.
func (s *interleaving) wantNothingLost() {
	letPass(s.d, 2*time.Hour)
	ada, kept := s.d.As("ada"), map[string][]string{}
	for i, item := range ada.Trash() {
		if strings.HasPrefix(item.Path, s.folder) {
			ada.API("POST", "/trash/"+item.ID+"/restore", drive.Object{"to": fmt.Sprint(s.folder, i, ".txt")}).OK()
		}
	}
	s.look(sentRequest{})
	for name, f := range s.files {
		kept[f.id] = []string{f.content}
		for _, version := range ada.Versions(s.folder + name) {
			kept[f.id] = append(kept[f.id], ada.Visit("/api/v1/versions/"+version.ID+"/content").Want(200).Body)
		}
	}
	for _, doc := range s.documents {
		for _, content := range doc.had {
			if !slices.Contains(kept[doc.id], content) {
				s.fail("the document that began as %q has lost %q; it has %q", doc.had[0], content, kept[doc.id])
			}
		}
	}
	all := slices.Concat(slices.Collect(maps.Values(kept))...)
	for content, person := range s.written {
		if person && content != "" && !slices.Contains(all, content) {
			s.fail("%q is nowhere", content)
		}
	}
}
