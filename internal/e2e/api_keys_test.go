package e2e

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
)

func TestAPIKeyLifeCycle(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea := d.As("bea")
	key, second, third := bea.NewKey(), bea.NewKey(), bea.NewKey()
	apiEqual(t, "the keys, newest first", apiField(apiPages(t, bea, "/keys"), func(k apiItem) string { return k.ID }), []string{third.ID, second.ID, key.ID})
	if r := apiGet(bea, "/keys"); strings.Contains(r.Body, key.Secret) || strings.Contains(r.Body, "last_used") {
		t.Errorf("%s, with a secret or a use", r)
	}

	d.Advance(time.Hour)
	d.Login("bea", key.Secret).Put("/B/a", "a").Want(201)
	d.Login("BEA", key.Secret).Get("/B/a").WantBody("a")
	apiGet(d.Bearer(key.Secret), "/me").Want(200).WantText(`"name":"bea"`, `"by_key":true`)
	for _, wrong := range []*drive.Client{d.Login("bob", key.Secret), d.Login("stranger", key.Secret), d.Bearer(key.Secret + "A"), d.Bearer(key.ID)} {
		wrong.Get("/B/a").Want(401)
	}
	d.SweepIfCluster()
	used := apiList(bea, "/keys")[2].LastUsed
	if d.Now().Sub(used).Abs() > 10*time.Minute {
		t.Errorf("the last use is %s at %s", used, d.Now())
	}
	d.Restart()
	apiEqual(t, "the last use after a restart", apiList(bea, "/keys")[2].LastUsed, used)

	apiEqual(t, "a colleague's list", len(apiList(d.As("bob"), "/keys")), 0)
	d.As("bob").API("DELETE", "/keys/"+key.ID, nil).Want(404)
	d.Login("bea", key.Secret).Get("/B/a").Want(200)
	bea.API("DELETE", "/keys/"+key.ID, nil).Want(204)
	d.Sweep()
	d.Login("bea", key.Secret).Get("/B/a").Want(401)
	d.Bearer(second.Secret).Get("/B/a").Want(200)

	brief := apiMade(bea.API("POST", "/keys", drive.Object{"name": "brief", "scopes": nil, "expires": d.Now().Add(time.Hour)}))
	d.Bearer(brief.Secret).Get("/B/a").Want(200)
	d.Advance(time.Hour)
	d.Bearer(brief.Secret).Get("/B/a").Want(401)
}

func TestAPIKeyScopes(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.Nested, drive.Options{})
	bea := d.As("bea")
	d.As("ada").Mkcol("/B/shut").Want(201)
	for _, file := range []string{"/B/a", "/B/C/a", "/B/shut/a"} {
		bea.Put(file, "1").Want(201)
		bea.Put(file, "2").Want(204)
	}
	key := d.Bearer(bea.NewKey(drive.Scope{Path: "B", Level: "read"}, drive.Scope{Path: "/B/C/", Level: "write"}, drive.Scope{Path: "/B/shut", Level: "none"}).Secret)
	apiEqual(t, "the scopes", apiList(bea, "/keys")[0].Scopes, []drive.Scope{{Path: "/B", Level: "read"}, {Path: "/C", Level: "write"}, {Path: "/B/shut", Level: "none"}})

	key.Put("/C/a", "3").Want(204)
	key.Get("/B/a").WantBody("2")
	key.Put("/B/a", "3").Want(403)
	key.Patch("/B/a", drive.Object{"link": "public"}).Want(403)
	key.Attach("/B/a", "n").Want(403)
	key.API("POST", "/versions/"+bea.Versions("/B/a")[0].ID+"/restore", nil).Want(403)
	key.API("DELETE", "/attachments/"+apiMade(bea.Attach("/B/a", "n")).ID, nil).Want(403, 404)

	key.Get("/B/shut/a").Want(404)
	key.Visit("/f/" + bea.File("/B/shut/a").ID).Want(404)
	apiGet(key, "/versions/"+bea.Versions("/B/shut/a")[0].ID+"/content").Want(404)
	bea.Attach("/B/shut/a", "shut").Want(201)
	apiEqual(t, "attachments out of scope", len(apiList(key, "/attachments", "node", "shut")), 0)
	apiEqual(t, "the files in a zip", len(apiUnzip(t, apiGet(key, "/archive", "path", "/B"))), 2)
	bea.Delete("/B/shut/a").Want(204)
	apiEqual(t, "the trash", len(key.Trash()), 0)
}

func TestAPIKeyAndEditAddressMakeNoOtherSecret(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada := d.As("ada")
	ada.Put("/B/a", "a").Want(201)
	key := ada.NewKey()
	edit := path.Base(path.Dir(apiMade(ada.API("POST", "/edit-addresses", drive.Object{"path": "/B/a"})).URL))
	_, session := apiSession(t, d, "ada")
	withCookie := func(value string) *drive.Client { return d.Visitor().With("Cookie: roledav_session=" + value) }
	for c, status := range map[*drive.Client]int{
		d.Bearer(key.Secret): 403, d.Login("ada", key.Secret): 403, withCookie(key.Secret): 401,
		d.Bearer(edit): 401, withCookie(edit): 401, d.Bearer(session): 401,
	} {
		c.API("POST", "/keys", drive.Object{"name": "more"}).Want(status)
		apiGet(c, "/keys").Want(status)
		c.API("DELETE", "/keys/"+key.ID, nil).Want(status)
		c.API("POST", "/edit-addresses", drive.Object{"path": "/B/a"}).Want(status)
	}
	for _, secret := range []string{key.Secret, edit} {
		if r := apiLogIn(d, "ada", secret); apiSessionCookie(r) != "" {
			t.Errorf("%s, with a session", r)
		}
	}
	for _, secret := range []string{key.Secret, session} {
		d.Visitor().Visit("/e/"+secret+"/a").Want(401, 403, 404)
	}
}

func TestAPISecretsFollowTheAccount(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide+apiHomes, drive.Options{})
	person := d.NewPerson("holder", "b", "staff")
	name := person.Name
	person.Put("/B/a", "a").Want(201)
	person.Put("/~"+name+"/a", "home").Want(201)
	secret, homeKey := person.NewKey().Secret, d.Bearer(person.NewKey(drive.Scope{Path: "/~" + name, Level: "read"}).Secret)
	browser, _ := apiSession(t, d, name)
	edit := apiMade(person.API("POST", "/edit-addresses", drive.Object{"path": "/B/a"})).URL
	all := func(statuses ...int) {
		t.Helper()
		d.Bearer(secret).Get("/B/a").Want(statuses[0])
		browser.Get("/B/a").Want(statuses[0])
		d.Visitor().Visit(edit).Want(statuses...)
	}
	all(200)
	d.Leave(name, "b")
	all(404)
	d.Join(name, "b")

	renamed := d.Rename(name, drive.NewName("renamed")).Name
	d.AddPerson(name, "b", "staff").Put("/~"+name+"/a", "the namesake's").Want(201)
	all(200)
	d.Login(renamed, secret).Get("/B/a").Want(200)
	d.Login(name, secret).Get("/B/a").Want(401)
	homeKey.Get("/~" + renamed + "/a").WantBody("home")
	homeKey.Get("/~" + name + "/a").Want(404)

	d.Leave(renamed, "staff")
	homeKey.Get("/B/a").Want(403, 404) // losing its only scope does not widen it
	d.RemovePerson(renamed)
	all(401, 403, 404)
}

func TestAPISecretsAreNeitherStoredNorLogged(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `audit_log = "audit.log"`+drive.SideBySide, drive.Options{})
	bea := d.As("bea")
	bea.Put("/B/a", "a").Want(201)
	key := bea.NewKey(drive.Scope{Path: "/B", Level: "read"})
	browser, session := apiSession(t, d, "bea")
	edit := apiMade(browser.API("POST", "/edit-addresses", drive.Object{"path": "/B/a"})).URL
	d.Visitor().Visit(edit).Want(200)
	d.Login("bea", key.Secret).Put("/B/a", "b").Want(403)
	bea.API("DELETE", "/keys/"+key.ID, nil).Want(204)
	d.Bearer(key.Secret).Get("/B/a").Want(401)
	d.Stop()

	written := map[string]string{"the log": d.Log()}
	err := filepath.WalkDir(d.Dir, func(file string, e fs.DirEntry, err error) error {
		if err != nil || !e.Type().IsRegular() {
			return err
		}
		content, err := os.ReadFile(file)
		written[e.Name()] += string(content)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	for file, content := range written {
		for _, secret := range []string{key.Secret, session, path.Base(path.Dir(edit))} {
			if strings.Contains(content, secret) {
				t.Errorf("%s holds the secret %s", file, secret)
			}
		}
	}
	for _, event := range []string{"make key", "revoke key", key.ID} {
		if !strings.Contains(written["audit.log"], event) {
			t.Errorf("the audit log lacks %s:\n%s", event, written["audit.log"])
		}
	}
}

func TestAPIEditAddress(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea, bob, office := d.As("bea"), d.As("bob"), d.Visitor()
	bea.Create("/B/a plan.odt", "one", "view")
	bea.Put("/B/other.odt", "other").Want(201)
	address := func(c *drive.Client, file string) *drive.Response {
		return c.API("POST", "/edit-addresses", drive.Object{"path": file})
	}
	address(bob, "/B/other.odt").Want(404)
	address(bea, "/B").Want(400, 403)
	edit := apiMade(address(bea, "B/a plan.odt"))
	base, ok := strings.CutSuffix(edit.URL, "/a%20plan.odt")
	if left := edit.Expires.Sub(d.Now()); !ok || !strings.HasPrefix(base, d.URL+"/e/") || (left-12*time.Hour).Abs() > 10*time.Minute {
		t.Fatalf("the address is %s, for %s", edit.URL, left)
	}

	office.Visit(edit.URL).WantBody("one")
	lock := office.Request("LOCK", edit.URL, strings.NewReader(
		`<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>`)).Token()
	office.Request("PUT", edit.URL, strings.NewReader("two"), drive.If(lock)).Want(204)
	office.Request("UNLOCK", edit.URL, nil, "Lock-Token: <"+lock+">").Want(204)
	bea.Get("/B/a plan.odt").WantBody("two")

	if r := office.Visit(base + "/other.odt"); r.Body == "other" {
		t.Errorf("%s, which is another file", r)
	}
	office.Request("DELETE", edit.URL, nil).Want(403, 405)
	office.Request("MOVE", edit.URL, nil, "Destination: "+d.URL+"/dav/B/other.odt").Want(403, 405)
	bea.Get("/B/other.odt").WantBody("other")

	reader := apiMade(address(bob, "/B/a plan.odt")).URL
	office.Visit(reader).WantBody("two")
	office.Request("PUT", reader, strings.NewReader("three")).Want(403)

	// Use keeps it alive, for three days at most.
	for range 6 {
		d.Advance(11 * time.Hour)
		office.Visit(edit.URL).Want(200)
		d.Sweep()
	}
	office.Visit(reader).Want(401, 403, 404)
	d.Advance(7 * time.Hour)
	office.Visit(edit.URL).Want(401, 403, 404)
}

func TestAPISessionEndsWithItsLifetime(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `session_lifetime = "2h"`+drive.SideBySide, drive.Options{})
	browser, _ := apiSession(t, d, "bea")
	d.Restart()
	d.Advance(time.Hour)
	apiGet(browser, "/me").Want(200).WantText(`"by_key":false`)
	d.Advance(time.Hour)
	apiGet(browser, "/me").Want(401)
}
