package e2e

import (
	"encoding/json"
	"flag"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"roledav/internal/failpoint"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// A sample stands for every installation of its format. Once that has been
// released, it is never made again: a later release must read it as it is.
const firstSample, latestSample = "testdata/format1.tar.gz", "testdata/format2.tar.gz"

var remakeSample = flag.Bool("remake-sample", false, "write "+latestSample+" anew; only while that format is unreleased")

const sampleConfig = `
default_flags = ["view"]
state_dir = "sample/state"

[storage]
path = "sample/files"

[storages.far]
path = "sample/far"

[users.ada]
groups = ["admins"]
[users.bea]
groups = ["b"]
[users.bob]
groups = ["b"]

[homes]
groups = ["b"]
root = "home"

[labels.stage]
values = ["draft", "final"]
default = "draft"

[roles.b]
groups = ["b"]
root = ["B", "far"]
allow = ["access", "upload", "file.label"]
extensions = ["txt"]
` + drive.Admins

// sampleFacts are what was random when the sample was made. Its secrets open nothing else.
type sampleFacts struct {
	Made                                               time.Time
	ID, ETag, Lock, Attachment, Key, Edit, Cookie, Old string
}

const sampleDoc, sampleProp = "/B/Übersicht 100%.txt", "{urn:example}colour"

func makeSample(t *testing.T) {
	d := drive.Start(t, sampleConfig, drive.Options{NoLDAP: true, Alone: true})
	for _, name := range []string{"ada", "bea", "bob"} {
		if err := d.Server.SetPassword(t.Context(), name, lab.Password(name)); err != nil {
			t.Fatal(err)
		}
	}
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	bea.Create(sampleDoc, "first", "full")
	bob.Put(sampleDoc, "second").OK()
	bea.SetProp(sampleDoc, sampleProp, "green").WantProps(200)
	bea.Patch(sampleDoc, drive.Object{
		"link": "public", "labels": drive.Object{"stage": "final"}, "title": "Title", "description": "Description", "language": "de", "publisher": "Publisher",
	}).OK()
	bea.Put("/B/.~lock.Übersicht 100%.txt#", "a companion").OK()
	bea.Put("/B/.~lock.later.txt#", "a companion that waits for its document").OK()
	bea.Create("/far/private.txt", "secret", "")
	bea.Create("/B/aside.txt", "half saved", "full")
	bob.Move("/B/aside.txt", "/B/aside.txt~").OK()
	ada.Mkcol("/B/gone").OK()
	bea.Put("/B/gone/deleted.txt", "deleted").OK()
	ada.Delete("/B/gone").OK()
	bea.Mkcol("/~bea/shared").OK()
	bea.Put("/~bea/shared/note.txt", "at home").OK()
	bea.Grant("/~bea/shared", "bob", "read").OK()
	bea.API("PATCH", "/me", drive.Object{"default_link": "protected"}).OK()

	login := url.Values{"name": {"bea"}, "password": {lab.Password("bea")}}.Encode()
	session := d.Visitor().Request("POST", "/login", strings.NewReader(login), "Content-Type: application/x-www-form-urlencoded").Want(303)
	address := func(r *drive.Response) string { return strings.TrimPrefix(drive.Decode[drive.Item](r.OK()).URL, d.URL) }
	facts := sampleFacts{
		ID: bea.File(sampleDoc).ID, ETag: bea.Head(sampleDoc).Header.Get("ETag"), Old: bea.Versions(sampleDoc)[0].ID,
		Attachment: address(bea.Attach(sampleDoc, "ticket 7")),
		Edit:       address(bea.API("POST", "/edit-addresses", drive.Object{"path": sampleDoc})),
		Key:        bea.NewKey(drive.Scope{Path: "/far", Level: "read"}).Secret,
		Lock:       bea.Lock(sampleDoc, "Timeout: Second-600").Token(),
		Made:       d.Now(),
	}
	facts.Cookie, _, _ = strings.Cut(session.Header.Get("Set-Cookie"), ";")
	bob.Visit(facts.Attachment).OK()
	d.Stop()
	text, err := json.MarshalIndent(facts, "", "\t")
	if err == nil {
		err = os.WriteFile(d.Dir+"/sample/facts.json", text, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	runTar(t, latestSample, "--create", "--format=posix", "--owner=0", "--group=0", "--numeric-owner", "--exclude=ballast", "--exclude=audit.jsonl",
		"--directory", d.Dir, "sample")
}

// runTar keeps times to the nanosecond, and empty folders, which git would not.
func runTar(t *testing.T, file string, args ...string) {
	t.Helper()
	tar := exec.Command(lab.Need(t, "tar", "tar"), append([]string{"--gzip", "--file", file}, args...)...)
	if out, err := tar.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestTheFirstFormatStillOpens(t *testing.T) {
	t.Parallel()
	d, facts := unpackSample(t, firstSample)
	d.Start()
	readSample(t, d, facts)
}

func TestTheSecondFormatStillOpens(t *testing.T) {
	t.Parallel()
	if *remakeSample {
		makeSample(t)
	}
	d, facts := unpackSample(t, latestSample)
	d.Start()
	readSample(t, d, facts)
}

// Once a step fails and all after it, the disk is as a kill before that step leaves it.
// The test does not run in parallel, since the steps of all drives would fail.
func TestAnUpgradeThatIsCutShort(t *testing.T) {
	for first, reached := 0, true; reached; first++ {
		d, facts := unpackSample(t, firstSample)
		reached = failpoint.During(func(step int) error {
			if step >= first {
				return syscall.EIO
			}
			return nil
		}, func() {
			_ = d.TryStart() // it may refuse; the next start must not
			d.Stop()
		}) > first
		if !reached && first < 4 {
			t.Fatalf("the upgrade took only %d steps", first)
		}
		d.Start()
		readSample(t, d, facts)

		shell(t, d.Disk("/"), "mv B/later.txt B/Übersicht*")
		d.As("bob").Get(sampleDoc).Want(404)
		d.ExpectFinding("/B")
		d.Stop()
	}
}

func TestABackupOfTheFirstFormatRestores(t *testing.T) {
	t.Parallel()
	d, facts := unpackSample(t, firstSample)
	shell(t, d.Dir, "mv sample/state/records.db backup")
	d.Start()
	if changed, err := d.Server.Restore(d.Dir + "/backup"); changed != 0 || err != nil {
		t.Fatalf("%d files are held back: %v", changed, err)
	}
	readSample(t, d, facts)
}

func unpackSample(t *testing.T, file string) (d *drive.Drive, facts sampleFacts) {
	d = drive.Prepare(t, sampleConfig, drive.Options{NoLDAP: true, Alone: true})
	runTar(t, file, "--extract", "--no-same-owner", "--directory", d.Dir)
	text, err := os.ReadFile(d.Dir + "/sample/facts.json")
	if err == nil {
		err = json.Unmarshal(text, &facts)
	}
	if err != nil {
		t.Fatal(err)
	}
	d.Advance(time.Until(facts.Made))
	return d, facts
}

func readSample(t *testing.T, d *drive.Drive, facts sampleFacts) {
	if findings := d.Findings(); len(findings) > 0 {
		t.Fatalf("fsck finds %+v", findings)
	}
	ada, bea, bob, visitor := d.As("ada"), d.As("bea"), d.As("bob"), d.Visitor()

	// Records, properties and history.
	bob.Get(sampleDoc, "If-Match: "+facts.ETag).WantBody("second")
	bob.API("GET", drive.Query("/files", "path", sampleDoc), nil).OK().WantText(facts.ID,
		`"owner":"bea"`, `"full"`, `"link":"public"`, `"stage":"final"`, `"Title"`, `"Description"`, `"language":"de"`, `"Publisher"`)
	bob.WantProp(sampleDoc, sampleProp, "green")
	bob.Get("/far/private.txt").Want(404)
	bea.API("GET", "/versions/"+facts.Old+"/content", nil).WantBody("first")
	bea.API("GET", drive.Query("/files/activity", "path", sampleDoc), nil).OK().WantText("bob")
	ada.API("POST", "/trash/"+ada.Trash()[0].ID+"/restore", nil).OK()
	bob.WantProp("/B/gone/deleted.txt", "owner", "bea")

	// Links, homes and logins.
	visitor.Visit("/f/" + facts.ID).WantBody("second")
	bea.API("GET", drive.Query("/attachments", "node", "ticket 7"), nil).OK().WantText(`"downloads":1`)
	bob.Visit(facts.Attachment).WantBody("second")
	visitor.Visit(facts.Edit).WantBody("second")
	bob.Get("/~bea/shared/note.txt").WantBody("at home")
	bob.Put("/~bea/shared/note.txt", "only read is granted").Want(403)
	visitor.With("Cookie: "+facts.Cookie).API("GET", "/me", nil).OK().WantText(`"bea"`, `"default_link":"protected"`)
	d.Bearer(facts.Key).Get("/far/private.txt").WantBody("secret")
	d.Bearer(facts.Key).Get(sampleDoc).Want(404)

	// Locks, and saves that were under way.
	bob.Put(sampleDoc, "third").Want(423)
	bea.Put(sampleDoc, "third", drive.If(facts.Lock)).Want(204)
	bob.Get("/B/.~lock.Übersicht 100%.txt#").WantBody("a companion")
	bea.Put("/B/later.txt", "its document").Want(201)
	bob.Get("/B/.~lock.later.txt#").Want(200)
	bea.Put("/B/aside.txt", "the name is held for bob").Want(423)
	bob.Put("/B/aside.txt", "saved").OK()
	bob.WantProp("/B/aside.txt", "owner", "bea")
	d.Advance(48 * time.Hour)
	d.Sweep()
}
