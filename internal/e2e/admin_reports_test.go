package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// reportLines returns some columns of a report, as a line for each row.
func reportLines(c *drive.Client, kind, columns string, query ...string) (lines []string) {
	for _, row := range drive.Items[map[string]any](apiGet(c, "/reports/"+kind, query...)) {
		var cells []string
		for column := range strings.FieldsSeq(columns) {
			cells = append(cells, fmt.Sprint(row[column]))
		}
		lines = append(lines, strings.TrimRight(strings.Join(cells, "|"), "|"))
	}
	return lines
}

func TestReportsShowSharesAndLinksAsRequestsFindThem(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{Slapd: lab.NewSlapd(t)})
	ada, bob, bea := d.As("ada"), d.As("bob"), d.As("bea")
	for _, folder := range []string{"/B/out", "/B/drop"} {
		bob.Mkcol(folder).Want(201)
	}
	paths := []string{"/B/out/his.txt", "/B/inside.txt", "/B/guest.txt", "/B/out/hers.txt"}
	for _, path := range paths[:3] {
		bob.Put(path, "his").Want(201)
	}
	bea.Put(paths[3], "hers").Want(201)
	inside := apiMade(share(bob, "/B/inside.txt", "bea", "read"))
	guest := apiMade(share(bob, "/B/guest.txt", "cam", "write"))
	bob.API("POST", "/shares", drive.Object{"path": "/B/out", "role": "c", "level": "read"}).Want(201)
	link := apiMade(bob.API("POST", "/links", drive.Object{"path": "/B/out", "mode": "read"}))
	bob.API("POST", "/links", drive.Object{"path": "/B/drop", "mode": "upload", "password": "a long password"}).Want(201)
	bob.API("POST", "/links", drive.Object{"path": "/B/inside.txt", "mode": "read", "expires": d.Now().Add(time.Hour)}).Want(201)
	d.Advance(2 * time.Hour)

	apiEqual(t, "what is shared", reportLines(ada, "shared", "kind path to level by detail"), []string{
		"link|/B/drop|(anyone)|upload|bob|with a password", "share|/B/guest.txt|cam|write|bob",
		"link|/B/out|(anyone)|read|bob", "share|/B/out|(role c)|read|bob",
	})
	apiEqual(t, "what opens one file", reportLines(ada, "shared", "kind path", "path", paths[0]), []string{"link|/B/out", "share|/B/out"})

	access := reportLines(ada, "access", "path user through can", "path", "/B")
	wantLine(t, access, "/B/inside.txt|bea|role b, the share "+inside.ID+" from bob|", "file.read")
	wantLine(t, access, "/B/guest.txt|cam|the share "+guest.ID+" from bob|", "file.write")
	wantLine(t, access, "/B/drop|(anyone)|link ", "[file.add]")
	for _, path := range paths {
		reported := func(user string) bool {
			return slices.ContainsFunc(access, func(line string) bool {
				return strings.HasPrefix(line, path+"|"+user+"|") && strings.Contains(line, "file.read")
			})
		}
		for _, user := range []string{"ada", "bea", "bob", "cam", "cyd", "dual", "nobody"} {
			apiEqual(t, user+" reads "+path, reported(user), d.As(user).Get(path).Status == 200)
		}
		byLink := strings.HasPrefix(path, "/B/out/") && d.Visitor().Visit(link.URL+path[len("/B/out"):]).Status == 200
		apiEqual(t, "a visitor reads "+path, reported("(anyone)"), byLink)
	}
	wantLine(t, reportLines(ada, "access", "user type count", "path", "/B", "summary", "true"), "bob|file|3")
	for _, kind := range []string{"access", "shared", "person"} {
		for _, format := range []string{"json", "csv", "table"} {
			if r := apiGet(ada, "/reports/"+kind, "path", "/B", "user", "bob", "format", format).Want(200); strings.Contains(r.Body, link.URL[strings.LastIndex(link.URL, "/")+1:]) {
				t.Errorf("a report holds a link's token: %s", r)
			}
		}
	}
}

func TestOnlyAdminsAskAndUndo(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	ada := d.As("ada")
	for _, c := range []*drive.Client{d.As("bob"), d.Bearer(ada.NewKey().Secret)} {
		for _, route := range []string{"/reports/access", "/reports/person", "/reports/shared", "/reports/usage", "/keys"} {
			apiGet(c, route, "path", "/B/nowhere", "user", "nobody-at-all").Want(403)
		}
		c.API("POST", "/revoke", drive.Object{"user": "bea"}).Want(403)
		c.API("POST", "/transfer", drive.Object{"from": "bea", "to": "bob"}).Want(403)
		c.API("POST", "/rewind", drive.Object{"path": "/B", "to": "1h", "dry_run": true}).Want(403)
	}
	apiProblem(t, apiGet(ada, "/reports/access", "path", "/B/nowhere"), 404, "")
	apiProblem(t, apiGet(ada, "/reports/person"), 400, "user")
	apiProblem(t, apiGet(ada, "/reports/usage", "format", "xml"), 400, "format")
	apiProblem(t, ada.API("POST", "/rewind", drive.Object{"path": "/B", "to": "soon"}), 400, "not a time")
}

func TestRevokeEndsAllThatThePersonReportLists(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `attachment_audience = "public"`+sharingWith("domain")+"[homes]\ngroups = [\"b\"]\n", drive.Options{})
	ada, bea, visitor, lea := d.As("ada"), d.As("bea"), d.Visitor(), d.NewPerson("lea", "b")
	home := "/~" + lea.Name
	for _, path := range []string{"/B/a.txt", "/B/deleted.txt", home + "/own.txt"} {
		lea.Put(path, "text").Want(201)
	}
	bea.Put("/B/hers.txt", "text").Want(201)
	share(bea, "/B/hers.txt", lea.Name, "read").Want(201)
	share(lea, "/B/a.txt", "bea", "write").Want(201)
	lea.Patch("/B/deleted.txt", drive.Object{"link": "public"}).OK()
	lea.API("PATCH", "/me", drive.Object{"default_link": "public"}).OK()
	open := []string{
		"/f/" + lea.File(home+"/own.txt").ID, apiMade(lea.Attach("/B/a.txt", "wiki")).URL,
		apiMade(lea.API("POST", "/links", drive.Object{"path": "/B/a.txt", "mode": "read"})).URL,
		apiMade(lea.API("POST", "/edit-addresses", drive.Object{"path": "/B/a.txt"})).URL,
	}
	deleted := lea.File("/B/deleted.txt").ID
	lea.Delete("/B/deleted.txt").Want(204)
	lea.Lock("/B/a.txt").Want(200)
	session, _ := apiSession(t, d, lea.Name)
	key := drive.Decode[drive.Key](lea.API("POST", "/keys", drive.Object{"name": "=cmd()"}).OK())
	spare, colleagues := lea.NewKey(), bea.NewKey()

	apiEqual(t, "her keys, to an admin", len(apiList(ada, "/keys", "user", lea.Name)), 2)
	bea.API("DELETE", "/keys/"+spare.ID, nil).Want(404)
	ada.API("DELETE", "/keys/"+spare.ID, nil).Want(204)
	d.Bearer(spare.Secret).Propfind("/", "0").Want(401)

	kinds := func() []string {
		found := map[string]bool{}
		for _, kind := range reportLines(ada, "person", "kind", "user", lea.Name) {
			found[kind] = true
		}
		return slices.Sorted(maps.Keys(found))
	}
	apiEqual(t, "what she has", kinds(), []string{
		"account", "attachment", "deleted file", "edit address", "file", "file link", "home", "key", "link", "lock", "role", "session", "share given", "share received",
	})
	apiGet(ada, "/reports/person", "user", lea.Name, "format", "csv").WantText("key,,'=cmd(),")
	for _, url := range open {
		visitor.Visit(url).Want(200)
	}

	ada.API("POST", "/revoke", drive.Object{"user": lea.Name}).
		WantText(`"sessions":1`, `"keys":1`, `"edit_addresses":1`, `"links":4`, `"locks":1`, `"can_log_in":true`)
	apiEqual(t, "what she has left", kinds(), []string{"account", "deleted file", "file", "home", "role", "share given", "share received"})
	lea.API("POST", "/trash/"+deleted+"/restore", nil).OK()
	lea.Put(home+"/new.txt", "text").Want(201)
	for _, url := range append(open, "/f/"+deleted, "/f/"+lea.File(home+"/new.txt").ID) {
		visitor.Visit(url).Want(401, 404)
	}
	apiGet(session, "/me").Want(401)
	d.Bearer(key.Secret).Propfind("/", "0").Want(401)
	d.Bearer(colleagues.Secret).Propfind("/", "0").Want(207)
	bea.Put("/B/a.txt", "no longer locked").Want(204)
}

func TestALeaverWhoOnlyEverReadIsStillKnown(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	lea := d.NewPerson("lea", "c")
	lea.Propfind("/C", "1").Want(207)
	d.RemovePerson(lea.Name)
	apiEqual(t, "the report", reportLines(d.As("ada"), "person", "kind path detail", "user", lea.Name), []string{
		"account||" + lea.Name + ", " + lab.FullName(lea.Name) + ", has left or is disabled", "role|/C|c, at their last login",
	})
}

func TestTheUsageReportCallsNoFolderAboveARootARoot(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.Admins+`
[roles.b]
groups = ["b"]
root = ["Departments/Sales", "Departments/Sales/North/Leads"]

[homes]
groups = ["b"]
root = "People/Homes"
`, drive.Options{})
	apiEqual(t, "the usage", reportLines(d.As("ada"), "usage", "by name"),
		[]string{"total|/", "root|/Departments/Sales", "root|/Departments/Sales/North/Leads", "root|/People/Homes"})
}

func TestTheUsageReportAddsUp(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingRoles, drive.Options{})
	ada, bob, bytes := d.As("ada"), d.As("bob"), func(n int) string { return strings.Repeat("x", n) }
	for _, folder := range []string{"/B/a", "/B/a/deep", "/B/gone"} {
		bob.Mkcol(folder).Want(201)
	}
	bob.Put("/B/a/deep/f", bytes(1000)).Want(201)
	bob.Put("/B/a/deep/f", bytes(200)).Want(204)
	bob.Put("/B/gone/f", bytes(30)).Want(201)
	bob.Put("/B/gone/f", bytes(4)).Want(204)
	bob.Delete("/B/gone").Want(204)
	d.As("cam").Put("/C/f", bytes(50)).Want(201)
	const columns = "by name files bytes versions trash total"
	apiEqual(t, "the usage", reportLines(ada, "usage", columns), []string{
		"total|/|2|250|1000|34|1284", "root|/B|1|200|1000|34|1234", "root|/C|1|50|0|0|50", "owner|bob|1|200|1000|34|1234", "owner|cam|1|50|0|0|50",
		"folder|/B|1|200|1000|34|1234", "folder|/B/a|1|200|1000|0|1200", "folder|/C|1|50|0|0|50", "folder|/B/gone|0|0|0|34|34",
	})
	apiEqual(t, "the usage of a folder", reportLines(ada, "usage", "by name total", "path", "/B/a", "depth", "1"),
		[]string{"total|/B/a|1200", "owner|bob|1200", "folder|/B/a/deep|1200"})
}
