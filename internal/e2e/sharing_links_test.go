package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
	"roledav/store"
)

const asBrowser = "Accept: text/html"

// makeLink returns a new link, whose URL has no host.
func makeLink(by *drive.Client, path string, more drive.Object) apiItem {
	body := drive.Object{"path": path, "mode": "read"}
	maps.Copy(body, more)
	link := apiMade(by.API("POST", "/links", body))
	_, token, _ := strings.Cut(link.URL, "/s/")
	link.URL = "/s/" + token
	return link
}

func drop(c *drive.Client, link, name, content string) *drive.Response {
	return c.Request("PUT", link+"/"+url.PathEscape(name), strings.NewReader(content))
}

func TestLinkToAFile(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `audit_log = "$DIR/audit.jsonl"`+sharingWith("domain")+"max_link_age = \"7d\"\n", drive.Options{})
	bob, visitor := d.As("bob"), d.Visitor()
	bob.Put("/B/offer.txt", "one").Want(201)
	bob.Put("/B/beside.txt", "secret").Want(201)
	link := makeLink(bob, "/B/offer.txt", nil)
	apiEqual(t, "the days that it lasts", link.Expires.Sub(d.Now()).Round(time.Hour), 7*24*time.Hour)

	visitor.Visit(link.URL, asBrowser).Want(200).WantText("<h1>", "offer.txt", "Download")
	visitor.Visit(link.URL+"/offer.txt", asBrowser).WantBody("one")
	visitor.Visit(link.URL+"/offer.txt", "Range: bytes=1-").Want(206)
	for _, name := range []string{"/beside.txt", "/offer.txt/x", "/../beside.txt", "/%2e%2e/beside.txt", "/..%2Fbeside.txt"} {
		visitor.Visit(link.URL+name).Want(400, 404)
	}
	drop(visitor, link.URL, "offer.txt", "two").Want(403)
	bob.Move("/B/offer.txt", "/B/final.txt").Want(201)
	visitor.Visit(link.URL + "/offer.txt").WantBody("one")
	visitor.Visit(link.URL + "/final.txt").WantBody("one")
	apiEqual(t, "the downloads", apiList(bob, "/links", "path", "/B/final.txt")[0].Downloads, 3)
	wantLine(t, activityOf(bob, "/B/final.txt"), " read through the link "+link.ID)
	d.As("bea").API("DELETE", "/links/"+link.ID, nil).Want(404)

	revoked := makeLink(bob, "/B/final.txt", drive.Object{"password": "sesame"})
	bob.API("DELETE", "/links/"+revoked.ID, nil).Want(204)
	d.Advance(7 * 24 * time.Hour)
	for _, accept := range []string{asBrowser, "Accept: */*"} {
		never := visitor.Visit("/s/"+strings.Repeat("A", 26), accept).Want(404)
		for _, ended := range []string{link.URL, revoked.URL} {
			apiEqual(t, "the size of the answer for an ended link", len(visitor.Visit(ended, accept).Want(404).Body), len(never.Body))
		}
	}

	d.Stop()
	audit, err := os.ReadFile(filepath.Join(d.Dir, "audit.jsonl"))
	if token := link.URL[len("/s/"):]; err != nil || strings.Contains(string(audit)+d.Log(), token) {
		t.Fatalf("the logs hold the token (%v)", err)
	}
	lines := strings.Split(string(audit), "\n")
	wantLine(t, lines, `"make link"`, link.ID, `"bob"`)
	wantLine(t, lines, `"read"`, link.ID, "B/offer.txt", `"via":"link"`)
	wantLine(t, lines, `"end link"`, revoked.ID)
}

func TestLinkToAFolderShowsNothingElse(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob, bea, visitor := d.As("bob"), d.As("bea"), d.Visitor()
	for _, folder := range []string{"/B/Above", "/B/Above/Send", "/B/Above/Send/sub"} {
		bob.Mkcol(folder).Want(201)
	}
	bob.Put("/B/Above/beside.txt", "secret").Want(201)
	bob.Put("/B/Above/Send/<b>ä &.txt", "one").Want(201)
	bob.Put("/B/Above/Send/sub/two.odt", "two").Want(201)
	bob.Put("/B/Above/Send/sub/.~lock.two.odt#", lab.FullName("bob")).Want(201)
	bob.Lock("/B/Above/Send/sub/two.odt").Want(200)
	bea.Create("/B/Above/Send/hers.txt", "he may read it, and not share it", "full")
	link := makeLink(bob, "/B/Above/Send", nil).URL

	apiEqual(t, "the zip", apiUnzip(t, visitor.Visit(link+"/?zip")), map[string]string{"Send/<b>ä &.txt": "one", "Send/sub/two.odt": "two"})
	visitor.Visit(link + "/sub/two.odt").WantBody("two")
	apiEqual(t, "what a mount lists", len(visitor.Request("PROPFIND", link+"/", nil, "Depth: 1").Want(207).Resources()), 3)
	for _, name := range []string{"/", "/sub/", "/sub/two.odt", "/sub/two.odt?view", "/none"} {
		for _, r := range []*drive.Response{visitor.Visit(link+name, asBrowser), visitor.Visit(link + name), visitor.Request("PROPFIND", link+name, nil, "Depth: 1")} {
			for _, secret := range []string{"Above", "beside", "hers", "bob", lab.FullName("bob"), "~lock", "<b>"} {
				if strings.Contains(strings.ReplaceAll(r.Body, link, ""), secret) && (secret != "<b>" || !strings.HasPrefix(r.Header.Get("Content-Type"), "text/plain")) {
					t.Errorf("%s shows %q", r, secret)
				}
			}
		}
	}
	for _, name := range []string{"/hers.txt", "/sub/.~lock.two.odt%23", "/hers.txt?zip", "/.roledav/trash"} {
		apiEqual(t, name, visitor.Visit(link+name).Want(404).Body, visitor.Visit(link+"/none").Body)
	}
	visitor.Visit(link+"/../beside.txt").Want(400, 404)
	for _, method := range []string{"PUT", "DELETE", "MKCOL", "MOVE", "COPY", "LOCK", "PROPPATCH", "POST"} {
		visitor.Request(method, link+"/sub/two.odt", strings.NewReader("x"), "Destination: "+d.URL+link+"/x").Want(403)
	}
	bea.Visit(link + "/hers.txt").Want(404) // a login adds nothing to a link
	apiEqual(t, "the links that she is shown", len(apiList(bea, "/links", "path", "/B/Above/Send")), 0)

	// An admin's link covers her file. She is told, and does not get its address.
	makeLink(d.As("ada"), "/B/Above", nil)
	covering := apiList(bea, "/links", "path", "/B/Above/Send/hers.txt", "inherited", "true")
	apiEqual(t, "the link above her file", fmt.Sprint(apiPaths(covering), covering[0].URL), "[/B/Above]")
}

func TestLinkPassword(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob, visitor := d.As("bob"), d.Visitor()
	bob.Put("/B/offer.txt", "one").Want(201)
	const password = "open sesäme"
	link, other := makeLink(bob, "/B", drive.Object{"password": password}).URL, makeLink(bob, "/B", drive.Object{"password": password}).URL
	file := link + "/offer.txt"

	apiEqual(t, "the challenge", visitor.Visit(file).Want(401).Header.Get("WWW-Authenticate")[:5], "Basic")
	visitor.Visit(link + "/none").Want(401)
	bob.Visit(file).Want(401)
	form := visitor.Visit(link, asBrowser).Want(401).WantText(`type="password"`)
	apiEqual(t, "the challenge to a browser", form.Header.Get("WWW-Authenticate"), "")
	d.Login("anybody", password).Visit(file).WantBody("one")
	d.Login("", password).Request("PROPFIND", link+"/", nil, "Depth: 1").Want(207)

	submit := func(typed string) *drive.Response {
		return visitor.Request("POST", link, strings.NewReader("password="+url.QueryEscape(typed)), asBrowser, "Content-Type: application/x-www-form-urlencoded")
	}
	submit("wrong").Want(401).WantText("password is wrong")
	cookie := (&http.Response{Header: submit(password).Want(303).Header}).Cookies()[0]
	admitted := visitor.With("Cookie: " + cookie.Name + "=" + cookie.Value)
	admitted.Visit(file).WantBody("one")
	admitted.Visit(other + "/offer.txt").Want(401)
	d.Advance(13 * time.Hour)
	admitted.Visit(file).Want(401)

	var guesses sync.WaitGroup
	statuses := make([]int, 40)
	for i := range statuses {
		guesses.Go(func() { statuses[i] = d.Login("", fmt.Sprint("guess", i)).Visit(other).Status })
	}
	guesses.Wait()
	slices.Sort(statuses)
	apiEqual(t, "the answers to 40 guesses at once", slices.Compact(statuses), []int{401, 429})

	var stored string
	err := d.Server.Store().View(func(tx *store.Tx) error {
		rows, err := store.NewTable[json.RawMessage]("shares").Scan(tx, "")
		stored = fmt.Sprintf("%s", rows)
		return err
	})
	if err != nil || strings.Contains(stored, "open ses") || strings.Count(stored, "$argon2id$") != 2 {
		t.Fatalf("the links are stored as %s (%v)", stored, err)
	}
}

func TestUploadLink(t *testing.T) {
	t.Parallel()
	limited := strings.Replace(sharingWith("domain"), "root = \"B\"\n", "root = \"B\"\nquota = \"100B\"\nmax_file_size = \"60B\"\nextensions = [\"txt\", \"docx\"]\n", 1)
	d := drive.Start(t, `default_flags = ["view"]`+limited, drive.Options{})
	bob, bea, visitor := d.As("bob"), d.As("bea"), d.Visitor()
	bob.Mkcol("/B/in").Want(201)
	bob.Put("/B/in/his.txt", "his").Want(201)
	bob.Put("/B/in/deleted.txt", "x").Want(201)
	bob.Delete("/B/in/deleted.txt").Want(204)
	bea.Create("/B/in/hidden.txt", "hers", "")
	link := makeLink(bob, "/B/in", drive.Object{"mode": "upload"}).URL

	visitor.Visit(link, asBrowser).Want(200).WantText("Choose files")
	free := drop(visitor, link, "cv.txt", "cv").Want(201)
	free.Header.Del("Date")
	for _, name := range []string{"cv.txt", "his.txt", "hidden.txt", "deleted.txt", "~$his.docx"} {
		taken := drop(visitor, link, name, "new").Want(201)
		taken.Header.Del("Date")
		apiEqual(t, "the answer for "+name, fmt.Sprint(taken.Header, taken.Body), fmt.Sprint(free.Header, free.Body))
		visitor.Visit(link + "/" + url.PathEscape(name)).Want(404)
	}
	apiEqual(t, "what was there", d.ReadDisk("B/in/his.txt")+d.ReadDisk("B/in/hidden.txt")+d.ReadDisk("B/in/cv.txt"), "hishers"+"cv")
	apiEqual(t, "the files that he has", len(bob.Names("/B/in")), 7)
	apiEqual(t, "his trash", len(bob.Trash()), 1)
	bea.WantNames("/B/in", "hidden.txt", "his.txt")
	apiEqual(t, "the owner", bob.File("/B/in/cv.txt").Owner, "bob")
	wantLine(t, activityOf(bob, "/B/in/cv.txt"), " upload through the link")
	visitor.Request("PROPFIND", link+"/", nil, "Depth: 1").Want(403)
	visitor.Visit(link + "/?zip").WantText("takes uploads")
	visitor.Request("PUT", link+"/sub/a.txt", strings.NewReader("x")).Want(403)

	drop(visitor, link, "a.txt", strings.Repeat("x", 60)).Want(201)
	for status, r := range map[int]*drive.Response{
		403: drop(visitor, link, "a.exe", "x"), 413: drop(visitor, link, "b.txt", strings.Repeat("x", 61)), 507: drop(visitor, link, "b.txt", strings.Repeat("x", 30)),
	} {
		if strings.Contains(r.Want(status).Body, "role") {
			t.Errorf("%s names a role", r)
		}
	}
	apiGet(bob, "/links").WantText(`"uploads":7`, `"bytes":77`)
}

func TestAFreeNameBeginsLikeTheNameThatWasSent(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob := d.As("bob")
	link := makeLink(bob, "/B", drive.Object{"mode": "upload"}).URL
	for _, name := range []string{".profile", ".profile", "cv.pdf", "cv.pdf"} {
		drop(d.Visitor(), link, name, "text").Want(201)
	}
	names := regexp.MustCompile(`\(\w{8}\)`).ReplaceAllString(strings.Join(bob.Names("/B"), "|"), "(X)")
	apiEqual(t, "the names", names, ".profile|.profile (X)|cv (X).pdf|cv.pdf")
}

func TestUploadLinkHasLimits(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob, visitor := d.As("bob"), d.Visitor()
	few := makeLink(bob, "/B", drive.Object{"mode": "upload", "max_files": 3}).URL
	var uploads sync.WaitGroup
	for range 10 {
		uploads.Go(func() { _, _ = visitor.Try("PUT", few+"/a.txt", strings.NewReader("x")) }) // the count below tells
	}
	uploads.Wait()
	apiEqual(t, "the files after ten uploads at once", len(bob.Names("/B")), 3)
	drop(visitor, few, "a.txt", "x").Want(507).WantText("limit of 3 files")

	small := makeLink(bob, "/B", drive.Object{"mode": "upload", "max_bytes": 1000}).URL
	drop(visitor, small, "b.txt", strings.Repeat("x", 600)).Want(201)
	drop(visitor, small, "c.txt", strings.Repeat("x", 600)).Want(507).WantText("1.0 kB")
	unannounced := struct{ *strings.Reader }{strings.NewReader(strings.Repeat("x", 600))}
	visitor.Request("PUT", small+"/c.txt", unannounced).Want(507)
	apiEqual(t, "the files in the end", len(bob.Names("/B")), 4)
}

func TestAUserHasALimitOfLinks(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob := d.As("bob")
	var last apiItem
	for range 2000 {
		last = makeLink(bob, "/B", drive.Object{"mode": "upload"})
	}
	apiProblem(t, bob.API("POST", "/links", drive.Object{"path": "/B"}), 403, "2000 links")
	makeLink(d.As("bea"), "/B", nil)
	bob.API("DELETE", "/links/"+last.ID, nil).Want(204)
	makeLink(bob, "/B", nil)
}

func TestLinkToAHomeDoesNotNameItsUser(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain")+"[homes]\ngroups = [\"b\"]\n", drive.Options{})
	d.As("bob").Put("/~bob/a.txt", "text").Want(201)
	link := makeLink(d.As("bob"), "/~bob", nil).URL
	d.Visitor().Visit(link, asBrowser).WantText("<title>Home")
	apiEqual(t, "the zip", apiUnzip(t, d.Visitor().Visit(link+"?zip")), map[string]string{"Home/a.txt": "text"})
}
