package e2e

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// apiRoutes returns the routes in the server's OpenAPI description, as "GET /me".
func apiRoutes(c *drive.Client) (routes []string) {
	spec := drive.Decode[struct {
		Paths map[string]map[string]json.RawMessage
	}](apiGet(c, "/openapi.json").Want(200))
	for path, methods := range spec.Paths {
		for method := range methods {
			routes = append(routes, strings.ToUpper(method)+" "+strings.ReplaceAll(path, "{id}", "ID"))
		}
	}
	slices.Sort(routes)
	return routes
}

func TestAPIOpenAPIAndManualListTheSameRoutes(t *testing.T) {
	t.Parallel()
	bea := drive.Start(t, drive.SideBySide, drive.Options{}).As("bea")
	manual, err := os.ReadFile("../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	documented := map[string]bool{}
	for _, row := range regexp.MustCompile("(?m)^\\| `([A-Z]+ /[^?` ]+)").FindAllStringSubmatch(string(manual), -1) {
		documented[row[1]] = true
	}
	apiEqual(t, "the routes in OpenAPI, against docs/api.md", apiRoutes(bea), slices.Sorted(maps.Keys(documented)))

	spec := apiGet(bea, "/openapi.json").WantText(`"openapi":"3.1`, `"url":"/api/v1"`, "application/problem+json", `"link_in_force"`)
	for _, noise := range []string{"$schema", "https://", `"422"`} {
		if strings.Contains(spec.Body, noise) {
			t.Errorf("the description has %s in it", noise)
		}
	}
	schemas := drive.Decode[struct {
		Components struct {
			Schemas map[string]struct{ AdditionalProperties json.RawMessage }
		}
	}](spec).Components.Schemas
	apiEqual(t, "more fields in an answer, and in a request",
		[]string{string(schemas["File"].AdditionalProperties), string(schemas["Scope"].AdditionalProperties)}, []string{"", "false"})
	apiGet(bea, "/openapi.yaml").Want(200).WantText("operationId: getMe")
	apiProblem(t, apiGet(bea, "/docs"), 404, "no such route")
}

func TestAPIEveryRouteNeedsALoginAndARole(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	d.As("bea").Put("/B/a.txt", "a").Want(201)
	bodies := map[string]any{
		"POST /revoke": drive.Object{"user": "bob"}, "POST /transfer": drive.Object{"from": "bob", "to": "bea"}, "POST /rewind": drive.Object{"path": "/B", "to": "1h"},
		"PATCH /me": drive.Object{"default_link": "public"}, "PATCH /files": drive.Object{"title": "x"},
		"POST /unzip": drive.Object{"path": "/B/a.txt"}, "POST /attachments": drive.Object{"path": "/B/a.txt", "node": "n"},
		"PUT /grants": drive.Object{"path": "/B", "user": "bob", "level": "read"}, "POST /keys": drive.Object{"name": "k"},
		"POST /edit-addresses": drive.Object{"path": "/B/a.txt"}, "POST /adopt": drive.Object{"path": "/B"},
		"POST /shares": drive.Object{"path": "/B/a.txt", "user": "bob", "level": "read"}, "POST /links": drive.Object{"path": "/B/a.txt"},
	}
	for _, route := range apiRoutes(d.As("bea")) {
		method, path, _ := strings.Cut(route, " ")
		path = drive.Query(strings.Replace(path, "ID", strings.Repeat("a", 32), 1), "path", "/B/a.txt", "q", "a", "permission", "file.read")
		if route == "DELETE /grants" {
			path += "&user=bob"
		}
		if strings.Contains(route, " /uploads") && method != "GET" { // tus has headers in place of JSON
			headers := []string{tusVersion, tusBody, "Upload-Length: 1", "Upload-Offset: 0", tusTarget("/B/a.txt")}
			d.Visitor().Request(method, "/api/v1"+path, nil, headers...).Is(401)
			d.As("nobody").Request(method, "/api/v1"+path, nil, headers...).Is(403)
			continue
		}
		apiProblem(t, d.Visitor().API(method, path, bodies[route]), 401, "")
		// An id that names nothing may be found wanting first.
		if r := d.As("nobody").API(method, path, bodies[route]); r.Status != 404 || !strings.Contains(route, "ID") {
			r.Is(403)
		}
	}
}

func TestAPIBadInput(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea := d.As("bea")
	bea.Put("/B/a.txt", "a").Want(201)
	const file = "/files?path=/B/a.txt"
	for _, c := range []struct {
		method, route, body string
		status              int
		detail              string
	}{
		{"GET", "/nothing", "", 404, "no such route"},
		{"DELETE", "/me", "", 405, "PATCH"},
		{"GET", "/files?path=%zz", "", 400, "query"},
		{"GET", "/files?path=/B/a%00b", "", 400, ""},
		{"GET", "/files?path=/B&limit=0", "", 400, "limit"},
		{"GET", "/files?path=/B&limit=10001", "", 400, "limit"},
		{"GET", "/files?path=/B&limit=many", "", 400, "limit"},
		{"GET", "/files?path=/B&cursor=!", "", 400, "cursor"},
		{"GET", "/versions", "", 400, "path"},
		{"GET", "/search?q", "", 400, "query.q"},
		{"GET", "/archive", "", 400, "path"},
		{"GET", "/explain?path=/B", "", 400, "permission"},
		{"GET", "/explain?path=/B&permission=file.eat", "", 400, "file.eat"},
		{"PATCH", file, "", 400, "body"},
		{"PATCH", file, `{"title": `, 400, "body"},
		{"PATCH", file, `[]`, 400, "object"},
		{"PATCH", file, `{"title": "x", "flag": ["view"]}`, 400, "body.flag: there is no such field"},
		{"PATCH", file, `{"title": "x", "flags": "view"}`, 400, "body.flags"},
		{"PATCH", file, `{"title": "x", "flags": ["veiw"]}`, 400, "veiw"},
		{"PATCH", file, `{"title": "x", "link": "open"}`, 400, "open"},
		{"PATCH", file, `{"title": "x", "labels": {"colour": "red"}}`, 400, "colour"},
		{"PATCH", file, `{"title": 7}`, 400, "body.title"},
		{"PATCH", file, `{"title": "` + strings.Repeat("x", 1<<20) + `"}`, 413, "too large"},
		{"POST", "/attachments", `{"path": "/B/a.txt"}`, 400, "node"},
		{"POST", "/attachments", `{"path": "/B/a.txt", "node": ""}`, 400, "node"},
		{"POST", "/attachments", `{"node": "n"}`, 400, "path"},
		{"POST", "/attachments", `{"path": "/B/a.txt", "node": "n", "expires": "soon"}`, 400, "expires"},
		{"POST", "/keys", `{"name": " "}`, 400, "name"},
		{"POST", "/keys", `{"name": "a\nb"}`, 400, "name"},
		{"POST", "/keys", `{"name": "k", "expires": "2001-01-01T00:00:00Z"}`, 400, "passed"},
		{"POST", "/keys", `{"name": "k", "scopes": [{"path": "/B", "level": "all"}]}`, 400, "level"},
		{"POST", "/keys", `{"name": "k", "scopes": [{"level": "read"}]}`, 400, "path"},
		{"POST", "/keys", `{"name": "k", "scope": [{"path": "/B", "level": "read"}]}`, 400, "body.scope"},
		{"POST", "/keys", `{"name": "k", "scopes": [{"path": "/B", "level": "read"}, {"path": "B/", "level": "write"}]}`, 400, "scope"},
		{"PUT", "/grants", `{"path": "/B", "user": "bob", "level": ""}`, 400, "level"},
		{"DELETE", "/versions/x", "", 404, ""},
		{"DELETE", "/trash/x", "", 404, ""},
		{"DELETE", "/attachments/x", "", 404, ""},
		{"DELETE", "/keys/x", "", 404, ""},
	} {
		t.Run(c.method+" "+c.route, func(t *testing.T) {
			apiProblem(t, bea.In(t).Request(c.method, "/api/v1"+c.route, strings.NewReader(c.body)), c.status, c.detail)
		})
	}
	apiEqual(t, "the title after refused changes", bea.File("/B/a.txt").Title, "")
	apiEqual(t, "the keys after refused requests", len(apiList(bea, "/keys")), 0)
}

func TestAPIOnlyBrowsersMustNameTheirBodyJSON(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bea := d.As("bea")
	bea.Put("/B/a.txt", "a").Want(201)
	retitle := func(c *drive.Client, title string, headers ...string) *drive.Response {
		return c.Request(http.MethodPatch, "/api/v1/files?path=B/a.txt", strings.NewReader(`{"title": "`+title+`"}`), headers...)
	}
	retitle(bea, "none").Want(200)
	retitle(bea, "curl -d", "Content-Type: application/x-www-form-urlencoded", "Accept: text/html").Want(200).WantText(`"curl -d"`)

	browser, _ := apiSession(t, d, "bea")
	retitle(browser, "page", "Content-Type: application/json; charset=utf-8").Want(200)
	apiProblem(t, retitle(browser, "form", "Content-Type: text/plain"), 415, "application/json")
	retitle(browser, "other site", "Content-Type: application/json", "Sec-Fetch-Site: cross-site").Want(403)
	retitle(bea, "remembered password", "Content-Type: text/plain", "Origin: https://other.example").Want(403, 415)
	apiEqual(t, "the title", bea.File("/B/a.txt").Title, "page")
}

func TestAPIEmptyListsAreNotNull(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada := d.As("ada")
	ada.Put("/C/a.txt", "a").Want(201)
	for _, route := range []string{
		"/files?path=/B", "/search?q=zzz", "/versions?path=/C/a.txt", "/trash", "/attachments?node=n", "/attachments?path=/C/a.txt",
		"/grants", "/keys", "/locks", "/unregistered", "/labels",
	} {
		ada.API("GET", route, nil).Want(200).WantText(`"items":[]`, `"next":""`)
	}
	for _, route := range []string{"/me", "/roles", "/files", "/files?path=/C/a.txt", "/files/labels?path=/C/a.txt"} {
		if r := ada.API("GET", route, nil).Want(200); strings.Contains(r.Body, "null") || strings.Contains(r.Body, "$schema") {
			t.Errorf("%s, with null or $schema in it", r)
		}
	}
}

func TestAPIOutageIs503AndEndsNothing(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{Slapd: lab.NewSlapd(t)})
	bea := d.As("bea")
	bea.Put("/B/a.txt", "a").Want(201)
	key := d.Bearer(bea.NewKey().Secret)
	browser, _ := apiSession(t, d, "bea")
	edit := apiMade(bea.API("POST", "/edit-addresses", drive.Object{"path": "/B/a.txt"})).URL
	requests := func() []*drive.Response {
		return []*drive.Response{apiGet(bea, "/me"), apiGet(key, "/me"), apiGet(browser, "/me"), d.Visitor().Visit(edit)}
	}

	d.Slapd.Stop()
	d.Advance(2 * d.Config.Identity.Cache)
	for _, r := range requests() {
		if r.Want(503); r.Header.Get("Retry-After") == "" {
			t.Errorf("%s, with no Retry-After", r)
		}
	}
	d.Slapd.Start(t)
	d.Advance(2 * d.Config.Identity.Cache)
	for _, r := range requests() {
		r.Want(200)
	}

	// Here the login is cached, and only the look-up of the other user fails.
	ada := d.As("ada")
	apiGet(ada, "/me").Want(200)
	d.Slapd.Stop()
	r := ada.Patch("/B/a.txt", drive.Object{"owner": "bob"})
	if apiProblem(t, r, 503, "directory"); r.Header.Get("Retry-After") == "" {
		t.Errorf("%s, with no Retry-After", r)
	}
}
