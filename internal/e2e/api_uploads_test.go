package e2e

import (
	"encoding/base64"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
	"roledav/store"
)

const (
	tusVersion = "Tus-Resumable: 1.0.0"
	tusBody    = "Content-Type: application/offset+octet-stream"
	tusParts   = "/.roledav/uploads"
)

func tusTarget(path string) string {
	return "Upload-Metadata: path " + base64.StdEncoding.EncodeToString([]byte(path))
}

func tusCreate(c *drive.Client, path string, length int, headers ...string) *drive.Response {
	return c.Request("POST", "/api/v1/uploads", nil, append([]string{tusVersion, tusTarget(path), fmt.Sprint("Upload-Length: ", length)}, headers...)...)
}

// A tusUpload is the address of an upload, with somebody who uses it.
type tusUpload struct {
	c   *drive.Client
	url string
}

func tusStart(c *drive.Client, path string, length int, headers ...string) tusUpload {
	return tusUpload{c, tusCreate(c, path, length, headers...).Want(201).Header.Get("Location")}
}

func (u tusUpload) patch(offset int, body string) *drive.Response {
	return u.c.Request("PATCH", u.url, strings.NewReader(body), tusVersion, tusBody, fmt.Sprint("Upload-Offset: ", offset))
}

func (u tusUpload) do(method string) *drive.Response {
	return u.c.Request(method, u.url, nil, tusVersion)
}

func (u tusUpload) offset() string { return u.do("HEAD").Want(200).Header.Get("Upload-Offset") }

func TestAnUploadResumesAfterARestart(t *testing.T) {
	d, bob, bea := startColleagues(t)
	offered := d.Visitor().Request("OPTIONS", "/api/v1/uploads", nil).Want(204).Header
	wantEqual(t, "what is offered", offered.Get("Tus-Version")+" "+offered.Get("Tus-Extension"), "1.0.0 creation,creation-with-upload,termination,expiration")

	metadata := tusTarget("/B/Übersicht.txt") + ",mtime MTcwMDAwMDAwMA==,flag"
	u := tusStart(bob, "", 9, metadata)
	wantEqual(t, "the offset", u.patch(0, "abc").Want(204).Header.Get("Upload-Offset"), "3")
	u.patch(0, "xyz").Want(409)
	u.patch(4, "xyz").Want(409)
	u.patch(3, "1234567").Want(413)
	bob.Request("PATCH", u.url, io.MultiReader(strings.NewReader("1234567")), tusVersion, tusBody, "Upload-Offset: 3").Want(413)
	bob.Get("/B/Übersicht.txt").Want(404)
	wantEqual(t, "the findings", len(d.Findings()), 0)

	d.Restart()
	head := u.do("HEAD").Want(200).Header
	wantEqual(t, "the state", []string{head.Get("Upload-Offset"), head.Get("Upload-Length"), "Upload-Metadata: " + head.Get("Upload-Metadata")}, []string{"3", "9", metadata})
	bob.Request("POST", u.url, strings.NewReader("def"), tusVersion, tusBody, "Upload-Offset: 3", "X-HTTP-Method-Override: PATCH").Want(204)
	u.patch(6, "ghi").Want(204)
	bob.Get("/B/Übersicht.txt").WantBody("abcdefghi")
	file := bob.File("/B/Übersicht.txt")
	wantEqual(t, "its owner and time", fmt.Sprint(file.Owner, file.Modified.Unix()), "bob1700000000")
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)

	// A client that missed the last answer learns that it is done, and publishes nothing twice.
	bob.Put("/B/Übersicht.txt", "newer").Want(204)
	wantEqual(t, "the offset", u.offset(), "9")
	u.patch(9, "").Want(204)
	u.do("DELETE").Want(204)
	bob.Get("/B/Übersicht.txt").WantBody("newer")

	tusStart(bea, "/B/empty", 0)
	bea.Get("/B/empty").WantBody("")
	bea.Request("POST", "/api/v1/uploads", strings.NewReader("at once"), tusVersion, tusBody, tusTarget("/B/empty"), "Upload-Length: 7").Want(201)
	bea.Get("/B/empty").WantBody("at once")
}

// The two servers take the requests in turn.
func TestAnUploadGoesOnAtAnotherServer(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+fmt.Sprintf("[cluster]\ndatabase = %q\ntakeover_after = \"2m\"\ndrain_time = \"0s\"\n", lab.NewDatabase(t)), drive.Options{})
	wantEqual(t, "a second server", d.Peer != nil, true)
	u := tusStart(d.As("bob"), "/B/a", 9)
	u.patch(0, "abc").Want(204)
	u.patch(3, "def").Want(204)
	u.patch(3, "xyz").Want(409)
	d.Restart()
	wantEqual(t, "the offset", u.offset(), "6")
	u.patch(6, "ghi").Want(204)
	d.As("bob").Get("/B/a").WantBody("abcdefghi")
}

func TestAnUploadIsPrivateToItsMaker(t *testing.T) {
	d, bob, bea := startColleagues(t)
	u := tusStart(bob, "/B/a", 6)
	u.patch(0, "abc").Want(204)
	for _, other := range []*drive.Client{bea, d.As("ada"), d.Bearer(bob.NewKey(drive.Scope{Path: "/B", Level: "read"}).Secret)} {
		theirs := tusUpload{other, u.url}
		theirs.do("HEAD").Want(404)
		theirs.patch(3, "def").Want(404)
		theirs.patch(0, "def").Want(404)
		theirs.do("DELETE").Want(404)
		wantEqual(t, "their list", len(drive.Items[drive.Item](other.API("GET", "/uploads", nil))), 0)
	}
	bob.API("GET", "/uploads", nil).Want(200).WantText(`"path":"/B/a"`, `"offset":3`)
	u.do("DELETE").Want(204)
	u.do("HEAD").Want(404)
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)
}

func TestAnUploadIsCheckedWhenMadeAndWhenPublished(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+`extensions = ["txt"]`+"\n"+`max_file_size = "10B"`, drive.Options{})
	cam, cyd := d.As("cam"), d.As("cyd")
	tusCreate(cam, "/B/a.txt", 1).Want(404)
	tusCreate(cam, "/C/a.exe", 1).Want(403)
	tusCreate(cam, "/C/a.txt", 11).Want(413)
	tusCreate(cam, "/C/none/a.txt", 1).Want(409)
	tusCreate(d.As("bob"), "/B/a", 1<<59).Want(507)

	cyd.Create("/C/hers.txt", "old", "full")
	tusCreate(cam, "/C/hers.txt", 6, "If-None-Match: *").Want(412)
	u := tusStart(cam, "/C/hers.txt", 6)
	u.patch(0, "abc").Want(204)
	cyd.SetProp("/C/hers.txt", "flags", "view").WantProps(200)
	u.patch(3, "def").Want(403)
	cyd.SetProp("/C/hers.txt", "flags", "full").WantProps(200)
	token := cyd.Lock("/C/hers.txt").Token()
	u.patch(3, "def").Want(423)
	wantEqual(t, "the offset after a refusal", u.offset(), "3")
	cyd.Get("/C/hers.txt").WantBody("old")
	cyd.Unlock("/C/hers.txt", token).Want(204)
	u.patch(3, "def").Want(204)
	cyd.Get("/C/hers.txt").WantBody("abcdef")
	wantEqual(t, "its owner and versions", fmt.Sprint(cyd.File("/C/hers.txt").Owner, len(cyd.Versions("/C/hers.txt"))), "cyd1")

	u = tusStart(cam, "/C/new.txt", 1, "If-None-Match: *")
	cam.Put("/C/new.txt", "first").Want(201)
	u.patch(0, "x").Want(412)
}

func TestAnUploadCountsAgainstTheQuotaUntilItExpires(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+`quota = "10B"`, drive.Options{})
	cam := d.As("cam")
	made := tusCreate(cam, "/C/a", 8).Want(201)
	if expires, err := http.ParseTime(made.Header.Get("Upload-Expires")); err != nil || expires.Sub(d.Now()).Round(time.Hour) != 24*time.Hour {
		t.Errorf("it expires at %v (%v)", expires, err)
	}
	u := tusUpload{cam, made.Header.Get("Location")}
	tusCreate(cam, "/C/b", 3).Want(507)
	cam.Put("/C/b", "123").Want(507)
	cam.Put("/C/b", "12").Want(201)
	d.As("cyd").Put("/C/c", "1234567890").Want(201)
	u.patch(0, "12345678").Want(204)
	cam.Delete("/C/a").Want(204)

	u = tusStart(cam, "/C/d", 8)
	for offset := range 2 {
		u.patch(offset, "x").Want(204)
		d.Advance(23 * time.Hour)
		d.Sweep()
	}
	wantEqual(t, "the offset", u.offset(), "2")
	d.Advance(2 * time.Hour)
	u.do("HEAD").Want(404)
	cam.Put("/C/e", "12345678").Want(201)
	d.Sweep()
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)
}

// The connection stays open and silent, as when a laptop changes networks.
func TestTheNextRequestKeepsWhatAStalledOneBrought(t *testing.T) {
	lab.OnlyAlone(t, "only the same server can stop a request")
	d, bob, _ := startColleagues(t)
	u := tusStart(bob, "/B/a", 6)
	body, sender := io.Pipe()
	defer sender.Close()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = bob.Try("PATCH", u.url, body, tusVersion, tusBody, "Upload-Offset: 0") // it is cut off, one way or another
	}()
	_, err := io.WriteString(sender, "abc")
	ruleMust(t, err)
	for deadline := time.Now().Add(time.Minute); !stagedHolds(d, "abc"); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the bytes never arrived")
		}
	}
	wantEqual(t, "the offset", u.offset(), "3")
	u.patch(3, "def").Want(204)
	bob.Get("/B/a").WantBody("abcdef")
	sender.Close()
	<-answered
}

func stagedHolds(d *drive.Drive, content string) (found bool) {
	_ = fs.WalkDir(os.DirFS(d.Disk("/.roledav")), ".", func(path string, _ fs.DirEntry, _ error) error { // it returns no error
		text, _ := os.ReadFile(d.Disk("/.roledav/" + path))
		found = found || string(text) == content
		return nil
	})
	return found
}

func TestFsckKnowsThePartsOfUploads(t *testing.T) {
	d, bob, _ := startColleagues(t)
	u := tusStart(bob, "/B/a", 9)
	u.patch(0, "abc").Want(204)
	u.patch(3, "def").Want(204)
	ruleMust(t, os.Truncate(d.Disk(tusParts+"/"+d.DiskNames(tusParts)[0]), 2))
	d.WriteDisk(tusParts+"/stray", "x")
	var problems []string
	ruleMust(t, d.Server.Store().Check(true, func(f store.Finding) { problems = append(problems, fmt.Sprint(f.Problem, " ", f.Repaired)) }))
	wantEqual(t, "the findings", problems, []string{
		"is a part of an unfinished upload, and is missing or cut short on disk true", "is left over from an upload that has ended true",
	})
	u.patch(6, "ghi").Want(404)
	u.do("HEAD").Want(404)
	bob.Get("/B/a").Want(404)
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)
}

func TestBadRequestsForUploads(t *testing.T) {
	_, bob, _ := startColleagues(t)
	for header, text := range map[string]string{
		"Upload-Length: -1": "Upload-Length", "Upload-Length: ": "Upload-Length", "Upload-Length: 9223372036854775807": "Upload-Length",
		"Upload-Metadata: filename YQ==": "path", "Upload-Metadata: path /B/a?": "base64", tusTarget("/B/a") + ",path YQ==": "once",
		tusTarget("/B/"): "path", tusTarget("/B/../C/a"): "..", tusTarget("/B/\xff"): "UTF-8", tusTarget("/B/a") + ",mtime bm93": "mtime",
		tusTarget("/B/a") + ",note " + strings.Repeat("A", 8<<10): "limit", "If-Match: " + strings.Repeat("x", 2000): "limit",
	} {
		apiProblem(t, tusCreate(bob, "/B/a", 1, header), 400, text)
	}
	wantEqual(t, "the versions", tusCreate(bob, "/B/a", 1, "Tus-Resumable: 0.2.2").Want(412).Header.Get("Tus-Version"), "1.0.0")
	u := tusStart(bob, "/B/a", 1)
	bob.Request("PATCH", u.url, strings.NewReader("x"), tusVersion, "Upload-Offset: 0").Want(415)
	bob.Request("PATCH", u.url, strings.NewReader("x"), tusVersion, tusBody).Want(400)
	u.do("GET").Want(405)
	tusUpload{bob, "/api/v1/uploads/none"}.do("HEAD").Want(404)
	for range 199 {
		tusStart(bob, "/B/a", 1)
	}
	apiProblem(t, tusCreate(bob, "/B/a", 1), 403, "200 unfinished uploads")
}
