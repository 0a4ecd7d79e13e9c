package e2e

import (
	"archive/zip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// The figures in this file are those of docs/limits.md.

// startLimits runs the test in parallel, on a server with sharing, homes, and the local accounts pat0 to pat20 in B.
func startLimits(t *testing.T) (d *drive.Drive, bob *drive.Client) {
	t.Helper()
	t.Parallel()
	var toml strings.Builder
	toml.WriteString(sharingWith("anyone") + apiHomes)
	for i := range 21 {
		fmt.Fprintf(&toml, "[users.pat%d]\ngroups = ['b']\n", i)
	}
	d = drive.Start(t, toml.String(), drive.Options{})
	return d, d.As("bob")
}

// unpackEmpty makes count files or folders in a folder, named by a format, with one request.
func unpackEmpty(t *testing.T, c *drive.Client, folder, format string, count int) {
	t.Helper()
	entries := map[string]string{}
	for i := range count {
		entries[fmt.Sprintf(format, i)] = ""
	}
	c.Put(folder+"/all.zip", apiZip(t, entries)).OK()
	c.API("POST", "/unzip", drive.Object{"path": folder + "/all.zip"}).Want(201)
	c.Delete(folder + "/all.zip").Want(204)
}

// putSparse makes a registered file of a size, which takes no room.
func putSparse(t *testing.T, d *drive.Drive, path string, size int64) {
	t.Helper()
	d.WriteDisk(path, "")
	ruleMust(t, os.Truncate(d.Disk(path), size))
	d.As("ada").API("POST", "/adopt", drive.Object{"path": path, "owner": "bob"}).OK()
}

func TestLimitsOfTextsAndQueries(t *testing.T) {
	d, bob := startLimits(t)
	x := func(n int) string { return strings.Repeat("x", n) }
	bob.Put("/B/a.zip", apiZip(t, map[string]string{"in": ""})).Want(201)
	for _, field := range []string{"title", "description", "language", "publisher"} {
		bob.Patch("/B/a.zip", drive.Object{field: x(4096)}).Want(200)
		apiProblem(t, bob.Patch("/B/a.zip", drive.Object{field: strings.Repeat("ü", 2048) + "x"}), 400, "4096")
		apiGet(bob, "/files", "path", "/B/a.zip").WantText(`"` + field + `":"` + x(4096) + `"`)
	}
	apiEqual(t, "what the longest search finds", apiPaths(apiList(bob, "/search", "q", x(1024))), []string{"/B/a.zip"})
	apiProblem(t, apiGet(bob, "/search", "q", x(1025)), 400, "1024")
	apiGet(bob, "/search", "q", "a", "owner", strings.Repeat("ü", 256)).Want(200)
	apiProblem(t, apiGet(bob, "/search", "q", "a", "owner", x(257)), 400, "256")
	apiGet(bob, "/files", "path", "/B", "limit", "10000").Want(200)
	apiGet(bob, "/recent", "limit", "1000").Want(200)
	apiProblem(t, apiGet(bob, "/recent", "limit", "1001"), 400, "1000")
	bob.Attach("/B/a.zip", x(2048)).Want(201)
	apiGet(bob, "/people", "q", x(256)).Want(200)
	apiEqual(t, "the people found of 21", len(apiList(bob, "/people", "q", "pat")), 20)
	apiEqual(t, "the people found by five words", len(apiList(bob, "/people", "q", "pat a t 2 0")), 1)
	apiEqual(t, "the people found by six words", len(apiList(bob, "/people", "q", "pat a t 2 0 p")), 0)

	apiProblem(t, bob.API("POST", "/unzip", drive.Object{"path": "/B/a.zip", "encoding": fmt.Sprintf("%41s", "gbk")}), 400, "40")
	bob.API("POST", "/unzip", drive.Object{"path": "/B/a.zip", "encoding": fmt.Sprintf("%40s", "gbk")}).Want(201)
	selection := "/archive?path=B/in" + strings.Repeat("&path=B/in", 9999)
	apiEqual(t, "the zip of 10,000 choices", apiUnzip(t, bob.API("GET", selection, nil)), map[string]string{"in": ""})
	apiProblem(t, bob.API("GET", selection+"&path=B/in", nil), 400, "limit")

	putSparse(t, d, "/B/fits.png", 100<<20)
	putSparse(t, d, "/B/large.png", 100<<20+1)
	apiProblem(t, apiGet(bob, "/thumbnail", "path", "/B/fits.png"), 415, "damaged")
	apiProblem(t, apiGet(bob, "/thumbnail", "path", "/B/large.png"), 413, "100 MiB")
}

func TestLimitOfAZipsDirectory(t *testing.T) {
	_, bob := startLimits(t)
	unzip := func(entries int) *drive.Response {
		var b strings.Builder
		z := zip.NewWriter(&b)
		for range entries {
			_, err := z.CreateHeader(&zip.FileHeader{Name: "made/", Comment: strings.Repeat("x", 65_000)})
			ruleMust(t, err)
		}
		ruleMust(t, z.Close())
		bob.Put("/B/a.zip", b.String()).OK()
		return bob.API("POST", "/unzip", drive.Object{"path": "/B/a.zip"})
	}
	apiProblem(t, unzip(258), 413, "16 MiB")
	bob.WantNames("/B", "a.zip")
	unzip(257).Want(201)
}

func TestLimitsOfLogins(t *testing.T) {
	d, bob := startLimits(t)
	post := func(target, form string, size int) *drive.Response {
		form += "&padding="
		return d.Visitor().Request("POST", target, strings.NewReader(form+strings.Repeat("x", size-len(form))), "Content-Type: application/x-www-form-urlencoded")
	}
	form := "name=bob&password=" + url.QueryEscape(lab.Password("bob"))
	apiEqual(t, "the largest form starts a session", apiSessionCookie(post("/login", form, 64<<10)) != "", true)
	apiEqual(t, "the session of a larger one", apiSessionCookie(post("/login", form, 64<<10+1).Want(401)), "")

	longest := strings.Repeat("p", 1024)
	link := makeLink(bob, "/B", drive.Object{"password": longest}).URL
	post(link, "password="+longest, 16<<10).Want(303)
	post(link, "password="+longest, 16<<10+1).Want(401)

	ruleMust(t, d.Server.Identity().SetPassword("pat0", longest))
	d.Login("pat0", longest).Head("/B").Want(200)
	d.Login("pat0", longest+"p").Head("/B").Want(401)
	d.Login(strings.Repeat("n", 257), longest).Head("/B").Want(401)

	scopes := make([]drive.Scope, 101)
	for i := range scopes {
		scopes[i] = drive.Scope{Path: fmt.Sprint("/B/", i), Level: "read"}
	}
	bob.API("POST", "/keys", drive.Object{"name": strings.Repeat("ü", 200), "scopes": scopes[:100]}).Want(201)
	apiProblem(t, bob.API("POST", "/keys", drive.Object{"name": strings.Repeat("n", 201)}), 400, "200")
	apiProblem(t, bob.API("POST", "/keys", drive.Object{"name": "n", "scopes": scopes}), 400, "100")
	apiEqual(t, "his keys", len(apiList(bob, "/keys")), 1)

	bob.Put("/B/a.docx", "text").Want(201)
	var addresses []string
	for range 201 {
		addresses = append(addresses, apiMade(bob.API("POST", "/edit-addresses", drive.Object{"path": "/B/a.docx"})).URL)
	}
	d.Visitor().Visit(addresses[0]).Want(404)
	d.Visitor().Visit(addresses[1]).WantBody("text")

	web := d.Server.HTTPServer()
	apiEqual(t, "the times for headers and between requests", []time.Duration{web.ReadHeaderTimeout, web.IdleTimeout}, []time.Duration{30 * time.Second, 2 * time.Minute})
}

func TestLimitOfAProvidersAnswer(t *testing.T) {
	t.Parallel()
	for size, status := range map[int]int{1 << 20: 303, 1<<20 + 1: 503} {
		provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			answer := fmt.Sprintf(`{"issuer": "http://%s", "authorization_endpoint": "http://%[1]s/login"}`, r.Host)
			_, _ = io.WriteString(w, strings.Repeat(" ", size-len(answer))+answer)
		}))
		t.Cleanup(provider.Close)
		d := drive.Start(t, "public_url = '$URL'\n"+drive.Admins+fmt.Sprintf("[oidc]\nissuer = %q\nclient_id = 'a'\nclient_secret = 'b'\n", provider.URL), drive.Options{})
		d.Visitor().Visit("/login/oidc").Want(status)
	}
}

func TestLimitsOfAFilesActivityAndOfUnfinishedUploads(t *testing.T) {
	d, bob := startLimits(t)
	bob.Put("/B/0", "").Want(201)
	var last tusUpload
	for i := range 200 {
		bob.Move(fmt.Sprint("/B/", i), fmt.Sprint("/B/", i+1)).Want(201)
		last = tusStart(bob, "/B/new", 1)
	}
	bob.Move("/B/200", "/B/last").Want(201)
	activity := activityOf(bob, "/B/last")
	apiEqual(t, "the entries", len(activity), 200)
	wantLine(t, activity[:1], "200")

	tusCreate(bob, "/B/new", 1).Want(403).WantText("200 unfinished")
	apiEqual(t, "his uploads", len(apiList(bob, "/uploads")), 200)
	tusStart(d.As("bea"), "/B/hers", 1)
	last.do("DELETE").Want(204)
	metadata := tusTarget("/B/new") + ","
	tusStart(bob, "", 1, metadata+strings.Repeat("k", 8<<10-len(metadata)+len("Upload-Metadata: ")), `If-None-Match: "`+strings.Repeat("x", 1022)+`"`)
}

func TestLimitsOfALinksPageAndOfUploadLinks(t *testing.T) {
	d, bob := startLimits(t)
	putSparse(t, d, "/B/fits.txt", 1<<20)
	putSparse(t, d, "/B/long.txt", 1<<20+1)
	for name, previewed := range map[string]bool{"/B/fits.txt": true, "/B/long.txt": false} {
		page := d.Visitor().Visit(makeLink(bob, name, nil).URL, asBrowser).Want(200).WantText("Download")
		apiEqual(t, name+" is previewed", strings.Contains(page.Body, "<iframe"), previewed)
	}

	usual := makeLink(bob, "/B", drive.Object{"mode": "upload"}).URL
	apiGet(bob, "/links", "path", "/B").WantText(`"max_files":1000,`, `"max_bytes":10000000000`)
	d.Visitor().Request("POST", usual+tusParts, nil, tusVersion, tusTarget("a"), "Upload-Length: 10000000001").Want(507).WantText("10 GB")
	makeLink(bob, "/B", drive.Object{"mode": "upload", "max_files": 100_000, "max_bytes": 1_000_000_000_000})
	apiProblem(t, bob.API("POST", "/links", drive.Object{"path": "/B", "mode": "upload", "max_bytes": 1_000_000_000_001}), 400, "1 TB")
}

func TestLimitsOfALocksTimeAndOfFillingANewFile(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, colleagues+"[roles.adders]\ngroups = ['adders']\nroot = 'B'\nallow = ['read', 'file.add', 'folder.write']\n[users.abe]\ngroups = ['adders']\n", drive.Options{})
	bob, abe := d.As("bob"), d.Local("abe")
	abe.Put("/B/early", "").Want(201)
	abe.Put("/B/late", "").Want(201)
	first, second := bob.Lock("/B/a"), bob.Lock("/B/b", "Timeout: Second-3601")
	apiEqual(t, "the timeouts", []int{onlyLock(t, locksIn(first)).seconds(), onlyLock(t, locksIn(second)).seconds()}, []int{600, 3600})

	letPass(d, 8*time.Minute)
	abe.Put("/B/early", "text").Want(204)
	letPass(d, 2*time.Minute)
	abe.Put("/B/late", "text").Want(403).WantText("file.write")
	bob.Get("/B/late").WantBody("")

	letPass(d, 24*time.Hour+time.Minute)
	bob.Put("/B/a", "text", drive.If(first.Token())).Want(412)
	bob.Put("/B/b", "text", drive.If(second.Token())).Want(204)
}
