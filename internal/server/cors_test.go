package server_test

import (
	"net/http"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

const app = "https://app.example.org"

func from(origin string) []string { return []string{"Origin: " + origin, "Sec-Fetch-Site: cross-site"} }

func preflight(d *drive.Drive, origin, target string) *drive.Response {
	return d.Visitor().With(from(origin)...).Request(http.MethodOptions, target, nil,
		"Access-Control-Request-Method: MOVE", "Access-Control-Request-Headers: authorization,destination")
}

func TestANamedAppUsesTheDriveWithAPassword(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `cors_origins = ["HTTPS://App.example.org:443/"]`+drive.SideBySide, drive.Options{})
	asked := preflight(d, app, "/dav/B/keys.kdbx").Want(204)
	wantHeader(t, asked, "Access-Control-Allow-Origin", app)
	wantHeader(t, asked, "Access-Control-Allow-Methods", "MOVE")
	wantHeader(t, asked, "Access-Control-Allow-Headers", "authorization,destination")
	wantHeader(t, asked, "Access-Control-Allow-Credentials", "")

	bob := d.As("bob").With(from(app)...)
	bob.Put("/B/.keys.kdbx.1", "vault").Want(201)
	bob.Move("/B/.keys.kdbx.1", "/B/keys.kdbx").Want(201)
	for _, r := range []*drive.Response{bob.Get("/B/keys.kdbx").WantBody("vault"), bob.Get("/C/x").Want(404), d.Login("bob", "wrong").With(from(app)...).Get("/B/").Want(401)} {
		wantHeader(t, r, "Access-Control-Allow-Origin", app)
		wantHeader(t, r, "Access-Control-Allow-Credentials", "")
		if !strings.Contains(r.Header.Get("Access-Control-Expose-Headers"), "ETag") || r.Header.Get("Vary") != "Origin" {
			t.Errorf("%s with %v", r, r.Header)
		}
	}
}

func TestANamedAppGetsNeitherTheSessionNorTheAPI(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `cors_origins = ["`+app+`", "$URL"]`+drive.SideBySide, drive.Options{})
	page, _ := session(t, d, "bob")
	page.Put("/B/plan.txt", "mine", "Origin: "+d.URL).Want(201)
	page.Get("/B/plan.txt", from(app)...).Want(401)
	page.Put("/B/plan.txt", "theirs", from(app)...).Want(401)
	page.Put("/B/plan.txt", "theirs", append(from(app), "Authorization: Bearer")...).Want(401)
	page.Get("/B/plan.txt").WantBody("mine")

	for _, target := range []string{"/api/v1/keys", "/", "/login"} {
		wantHeader(t, preflight(d, app, target), "Access-Control-Allow-Origin", "")
	}
	d.As("bob").Request(http.MethodPost, "/api/v1/keys", strings.NewReader("{}"), from(app)...).Want(403)
}

func TestOtherSitesStayOut(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	shutOut := func(origin string) {
		t.Helper()
		wantHeader(t, preflight(d, origin, "/dav/B/"), "Access-Control-Allow-Origin", "")
		wantHeader(t, d.As("bob").Put("/B/x", "x", from(origin)...).Want(403), "Access-Control-Allow-Origin", "")
	}
	shutOut(app)
	d.Reload(`cors_origins = ["` + app + `"]` + drive.SideBySide)
	d.As("bob").Put("/B/x", "x", from(app)...).Want(201)
	for _, origin := range []string{"http://app.example.org", app + ".example.net", app + ":8443", "null"} {
		shutOut(origin)
	}
}
