package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/internal/files"
	"roledav/internal/lab/drive"
)

// sharingRoles has bob, bea and dual in B, and cam and dual in C.
const sharingRoles = drive.Admins + `
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload", "folders"]

[roles.c]
groups = ["c"]
root = "C"
allow = ["access", "upload", "folders"]
`

func sharingWith(people string) string {
	return sharingRoles + "\n[sharing]\npeople = \"" + people + "\"\nlinks = true\n"
}

func share(by *drive.Client, path, user, level string) *drive.Response {
	return by.API("POST", "/shares", drive.Object{"path": path, "user": user, "level": level})
}

func sharedWith(c *drive.Client) []string {
	return slices.Sorted(slices.Values(apiPaths(apiList(c, "/shares", "with", "me"))))
}

func activityOf(c *drive.Client, path string) (lines []string) {
	for _, a := range drive.Items[struct{ By, Action, Detail string }](apiGet(c, "/files/activity", "path", path)) {
		lines = append(lines, a.By+" "+a.Action+" "+a.Detail)
	}
	return lines
}

func wantLine(t *testing.T, lines []string, parts ...string) {
	t.Helper()
	if !slices.ContainsFunc(lines, func(line string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(line, part) })
	}) {
		t.Fatalf("no line has %q:\n%s", parts, strings.Join(lines, "\n"))
	}
}

func TestSharingIsOffUntilItIsConfigured(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	ada, bob, cam := d.As("ada"), d.As("bob"), d.As("cam")
	bob.Put("/B/a.txt", "text").Want(201)
	share(bob, "/B/a.txt", "cam", "read").Want(201)
	link := makeLink(bob, "/B/a.txt", nil).URL

	d.Reload(sharingRoles)
	for _, c := range []*drive.Client{bob, ada} {
		apiProblem(t, share(c, "/B/a.txt", "bea", "read"), 403, "turned off")
		apiProblem(t, c.API("POST", "/links", drive.Object{"path": "/B/a.txt", "mode": "read"}), 403, "turned off")
		apiProblem(t, apiGet(c, "/people", "q", "b"), 403, "turned off")
		apiEqual(t, "whether sharing is offered", slices.Contains(c.File("/B/a.txt").Can, "share.link"), false)
	}
	cam.Get("/B/a.txt").Want(404)
	cam.WantNames("/", "C")
	d.Visitor().Visit(link).Want(404)

	d.Reload(sharingWith("anyone"))
	cam.Get("/B/a.txt").WantBody("text")
	d.Visitor().Visit(link).WantBody("text")
}

func TestShareWithAColleague(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob, bea, dual := d.As("bob"), d.As("bea"), d.As("dual")
	bob.Put("/B/plan.txt", "one").Want(201)
	bob.Put("/B/other.txt", "private").Want(201)
	apiProblem(t, share(bob, "/B/plan.txt", "cam", "read"), 403, "a root that holds the file")
	id := apiMade(share(bob, "/B/plan.txt", "bea", "read")).ID

	bea.WantNames("/B", "plan.txt")
	dual.WantNames("/B")
	bea.Get("/B/plan.txt").WantBody("one")
	bea.Put("/B/plan.txt", "two").Want(403).WantText("reading only")
	apiGet(bea, "/versions", "path", "/B/plan.txt").Want(403)
	apiEqual(t, "her search", apiPaths(apiList(bea, "/search", "q", "txt")), []string{"/B/plan.txt"})
	apiEqual(t, "her zip", apiUnzip(t, apiGet(bea, "/archive", "path", "/B")), map[string]string{"B/plan.txt": "one"})
	wantLine(t, []string{bea.Explain("file.read", "/B/plan.txt").Reason}, "share "+id, "bob")

	apiEqual(t, "the id after a change of level", apiMade(share(bob, "/B/plan.txt", "bea", "write")).ID, id)
	bea.Put("/B/plan.txt", "two").Want(204)
	apiEqual(t, "versions", len(bea.Versions("/B/plan.txt")), 1)
	share(bea, "/B/plan.txt", "dual", "read").Want(403)
	bea.API("POST", "/links", drive.Object{"path": "/B/plan.txt"}).Want(403)
	bea.Patch("/B/plan.txt", drive.Object{"flags": []string{"view"}}).Want(403)
	bea.Move("/B/plan.txt", "/B/hers.txt").Want(403)
	bea.API("DELETE", "/versions/"+bea.Versions("/B/plan.txt")[0].ID, nil).Want(403)
	bea.Delete("/B/plan.txt").Want(204)
	apiEqual(t, "what is shared with her meanwhile", sharedWith(bea), nil)
	bea.API("DELETE", "/trash/"+bea.Trash()[0].ID, nil).Want(403)
	bea.API("POST", "/trash/"+bea.Trash()[0].ID+"/restore", nil).Want(200)

	bob.Mkcol("/B/sub").Want(201)
	bob.Move("/B/plan.txt", "/B/sub/final.txt").Want(201)
	apiEqual(t, "what is shared with her", sharedWith(bea), []string{"/B/sub/final.txt"})
	apiEqual(t, "what he shares", apiPaths(apiList(bob, "/shares")), []string{"/B/sub/final.txt"})
	dual.API("DELETE", "/shares/"+id, nil).Want(404)
	bea.API("DELETE", "/shares/"+id, nil).Want(204)
	bea.Get("/B/sub/final.txt").Want(404)
	activity := activityOf(bob, "/B/sub/final.txt")
	wantLine(t, activity, "bob share write for bea")
	wantLine(t, activity, "bea unshare write for bea")
}

func TestShareGivesNothingThatTheRoleLacks(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone")+"[roles.readers]\ngroups = [\"c\"]\nroot = \"B\"\nallow = [\"read\"]\n", drive.Options{})
	bob, cam := d.As("bob"), d.As("cam")
	bob.Put("/B/a.txt", "text").Want(201)
	bob.API("POST", "/shares", drive.Object{"path": "/B/a.txt", "role": "readers", "level": "write"}).Want(201)
	cam.Get("/B/a.txt").WantBody("text")
	cam.Put("/B/a.txt", "hers").Want(403)
	d.As("bea").Get("/B/a.txt").Want(404)
	cam.API("DELETE", "/shares/"+apiList(cam, "/shares", "with", "me")[0].ID, nil).Want(403)
}

func TestShareOutsideTheDomainShowsOnlyTheWay(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	for _, folder := range []string{"/B/x", "/B/x/y", "/B/beside"} {
		bob.Mkcol(folder).Want(201)
	}
	bob.Put("/B/x/y/plan.txt", "one").Want(201)
	bob.Create("/B/x/y/open.txt", "flags are for the domain", "full")
	bea.Create("/B/x/hers.txt", "text", "view")
	d.As("nobody").Propfind("/", "1").Want(403)

	for _, name := range []string{"cam", "nobody"} {
		guest, id := d.As(name), apiMade(share(bob, "/B/x/y/plan.txt", name, "write")).ID
		apiEqual(t, "B at the top", slices.Contains(guest.Names("/"), "B"), true)
		guest.WantNames("/B", "x")
		guest.WantNames("/B/x", "y")
		guest.WantNames("/B/x/y", "plan.txt")
		for hidden, absent := range map[string]string{"/B/x/y/open.txt": "/B/x/y/none.txt", "/B/beside": "/B/none", "/B/beside/new.txt": "/B/none/new.txt"} {
			for _, method := range []string{"GET", "PROPFIND", "PUT", "DELETE", "MKCOL", "LOCK"} {
				got, want := guest.Do(method, hidden, "", "Depth: 0"), guest.Do(method, absent, "", "Depth: 0")
				if got.Status != want.Status || got.Body != want.Body || got.Status < 400 {
					t.Errorf("%s, against %s", got, want)
				}
			}
		}
		apiEqual(t, "their search", apiPaths(apiList(guest, "/search", "q", "txt")), []string{"/B/x/y/plan.txt"})
		apiEqual(t, "their zip", slices.Collect(maps.Keys(apiUnzip(t, apiGet(guest, "/archive", "path", "/B")))), []string{"B/x/y/plan.txt"})
		guest.Put("/B/x/y/plan.txt", name).Want(204)
		guest.Move("/B/x/y/plan.txt", "/C/mine.txt").Want(403, 404)
		bob.API("DELETE", "/shares/"+id, nil).Want(204)
		guest.Propfind("/B", "1").Want(403, 404)
	}
}

func TestGuestSavesAsProgramsDo(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	bob, cam := d.As("bob"), d.As("cam")
	const doc = "/B/plan.docx"
	bob.Put(doc, "first").Want(201)
	id := bob.File(doc).ID
	share(bob, doc, "cam", "write").Want(201)
	for how, save := range map[string]func(text string){
		"Word": func(text string) {
			cam.Put("/B/~$plan.docx", "cam").Want(201)
			bob.Get("/B/~$plan.docx").WantBody("cam")
			cam.Put("/B/~WRD0001.tmp", text).Want(201)
			cam.Move(doc, "/B/~WRL0002.tmp").Want(201)
			cam.Move("/B/~WRD0001.tmp", doc).Want(201)
			cam.Delete("/B/~WRL0002.tmp").Want(204)
			cam.Delete("/B/~$plan.docx").Want(204)
		},
		"macOS": func(text string) {
			const box = doc + ".sb-1234abcd-AbCdEf"
			cam.Mkcol(box).Want(201)
			cam.Put(box+"/new.docx", text).Want(201)
			cam.Move(doc, box+"/old.docx").Want(201)
			cam.WantNames(box, "new.docx", "old.docx")
			cam.Move(box+"/new.docx", doc).Want(201)
			cam.Delete(box).Want(204)
		},
		"macOS, which empties its box first": func(text string) {
			const box = doc + ".sb-1234abcd-GhIjKl"
			cam.Mkcol(box).Want(201)
			cam.Put(box+"/new.docx", text).Want(201)
			cam.Move(doc, box+"/old.docx").Want(201)
			cam.Move(box+"/new.docx", doc).Want(201)
			cam.Delete(box + "/old.docx").Want(204)
			cam.Delete(box).Want(204)
		},
		"Explorer": func(text string) {
			cam.Delete(doc).Want(204)
			cam.Put(doc, text).Want(201)
		},
		"a lock": func(text string) {
			token := cam.Lock(doc).Token()
			cam.Put(doc, text, drive.If(token)).Want(204)
			cam.Unlock(doc, token).Want(204)
		},
	} {
		save(how)
		bob.Get(doc).WantBody(how)
		apiEqual(t, "the id after "+how, bob.File(doc).ID, id)
		apiEqual(t, "the disk after "+how, d.DiskNames("B"), []string{"plan.docx"})
	}
	cam.Put("/B/new.docx", "text").Want(403)
	cam.Put("/B/~WRD0003.tmp", "text").Want(201)
	cam.Move("/B/~WRD0003.tmp", "/B/new.docx").Want(403)
	cam.Copy(doc, "/C/copy.docx").Want(201)
}

func TestFolderShareCoversWhatItsMakerMayShare(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	ada, bob, bea, cam := d.As("ada"), d.As("bob"), d.As("bea"), d.As("cam")
	bob.Mkcol("/B/team").Want(201)
	bob.Put("/B/team/regret.txt", "deleted before the share").Want(201)
	bob.Delete("/B/team/regret.txt").Want(204)
	d.Advance(time.Minute)
	share(bob, "/B/team", "cam", "write").Want(201)
	bob.Mkcol("/B/team/deep").Want(201)
	bob.Put("/B/team/deep/later.txt", "later").Want(201)
	bob.Put("/B/team/his.txt", "his").Want(201)
	bea.Create("/B/team/hers.txt", "hers", "full")
	d.WriteDisk("B/team/found.txt", "unregistered")
	d.ExpectFinding("B/renamed/found.txt")

	cam.WantNames("/B/team", "deep", "his.txt")
	apiEqual(t, "her search", apiPaths(apiList(cam, "/search", "q", "txt")), []string{"/B/team/deep/later.txt", "/B/team/his.txt"})
	apiEqual(t, "her trash", len(cam.Trash()), 0)
	cam.Put("/B/team/deep/later.txt", "by cam").Want(204)
	cam.Delete("/B/team/deep").Want(403)
	cam.Copy("/B/team", "/C/team").Want(201)
	cam.WantNames("/C/team", "deep", "his.txt")
	apiEqual(t, "the shares that cover his file", apiPaths(apiList(bob, "/shares", "path", "/B/team/his.txt", "inherited", "true")), []string{"/B/team"})
	apiEqual(t, "those that cover hers", len(apiList(bea, "/shares", "path", "/B/team/hers.txt", "inherited", "true")), 0)

	ada.Patch("/B/team/his.txt", drive.Object{"owner": "bea"}).Want(200)
	bob.Move("/B/team", "/B/renamed").Want(201)
	cam.WantNames("/B", "renamed")
	cam.WantNames("/B/renamed", "deep")
	bob.API("DELETE", "/shares/"+apiList(bob, "/shares")[0].ID, nil).Want(204)
	wantLine(t, activityOf(bob, "/B/renamed/deep/later.txt"), "bob unshare write for cam", "a folder above")
}

func TestSharesAndLinksEndForGood(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	ada, cam, visitor := d.As("ada"), d.As("cam"), d.Visitor()
	chown := func(path, to string) { ada.Patch(path, drive.Object{"owner": to}).Want(200) }
	transfer := func(from string) {
		if _, err := d.Server.Files().Transfer(files.WithUser(t.Context(), authz.Operator()), from, "bea", files.Transfer{KeepLinks: true}); err != nil {
			t.Fatal(err)
		}
	}
	for name, lose := range map[string]func(maker, folder, path string){
		"owner": func(maker, _, path string) {
			chown(path, "bea")
			chown(path, maker)
		},
		"move": func(_, _, path string) {
			ada.Move(path, "/C/away.txt").Want(201)
			ada.Move("/C/away.txt", path).Want(201)
		},
		"folder": func(_, folder, _ string) {
			ada.Move(folder, "/C/away").Want(201)
			ada.Move("/C/away", folder).Want(201)
		},
		"trash": func(maker, _, path string) {
			ada.Delete(path).Want(204)
			transfer(maker)
			ada.API("POST", "/trash/"+ada.Trash()[0].ID+"/restore", nil).Want(200)
			chown(path, maker)
		},
		"group": func(maker, _, _ string) {
			d.Leave(maker, "b")
			for range 2 { // nobody uses them meanwhile
				d.Advance(25 * time.Hour)
				d.Sweep()
			}
			d.Join(maker, "b")
		},
		"account": func(maker, _, _ string) {
			d.RemovePerson(maker)
			transfer(maker)
		},
	} {
		maker, folder := d.NewPerson("maker", "b"), "/B/"+name
		path := folder + "/a.txt"
		maker.Mkcol(folder).Want(201)
		maker.Put(path, name).Want(201)
		share(maker, path, "cam", "read").Want(201)
		link := makeLink(maker, path, nil).URL
		cam.Get(path).WantBody(name)
		visitor.Visit(link).WantBody(name)
		lose(maker.Name, folder, path)
		ada.Get(path).WantBody(name)
		cam.Get(path).Want(404)
		visitor.Visit(link).Want(404)
	}
}

func TestShareStopsWithItsMakersRight(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone"), drive.Options{})
	maker, cam := d.NewPerson("maker", "b"), d.As("cam")
	for _, path := range []string{"/B/used.txt", "/B/expires.txt"} {
		maker.Put(path, "text").Want(201)
	}
	share(maker, "/B/used.txt", "cam", "read").Want(201)
	maker.API("POST", "/shares", drive.Object{"path": "/B/expires.txt", "user": "cam", "level": "read", "expires": d.Now().Add(time.Hour)}).Want(201)
	cam.WantNames("/B", "expires.txt", "used.txt")
	d.Advance(time.Hour)
	cam.WantNames("/B", "used.txt")
	d.Leave(maker.Name, "b")
	cam.Get("/B/used.txt").Want(404)
	d.Join(maker.Name, "b")
	cam.Get("/B/used.txt").Want(404)
}

func TestGuestIsBoundByTheMakersLimits(t *testing.T) {
	t.Parallel()
	limited := strings.Replace(sharingWith("anyone"), "root = \"B\"\n", "root = \"B\"\nquota = \"100B\"\nmax_file_size = \"80B\"\n", 1)
	d := drive.Start(t, limited, drive.Options{})
	bob, cam := d.As("bob"), d.As("cam")
	bob.Put("/B/a.txt", "a").Want(201)
	bob.Put("/B/b.txt", strings.Repeat("b", 50)).Want(201)
	share(bob, "/B/a.txt", "cam", "write").Want(201)
	cam.Put("/B/a.txt", strings.Repeat("a", 90)).Want(413)
	cam.Put("/B/a.txt", strings.Repeat("a", 60)).Want(507)
	cam.Put("/B/a.txt", strings.Repeat("a", 50)).Want(204)
}

func TestShareOfAHomeFolderIsAGrant(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain")+"[homes]\ngroups = [\"b\"]\n", drive.Options{})
	bob, cam, bea := d.As("bob"), d.As("cam"), d.As("bea")
	bob.Mkcol("/~bob/x").Want(201)
	bob.Mkcol("/~bob/x/ro").Want(201)
	bob.Put("/~bob/x/ro/a.txt", "text").Want(201)
	bob.API("POST", "/shares", drive.Object{"path": "/~bob/x", "user": "cam", "level": "write", "expires": d.Now().Add(time.Hour)}).Want(201)
	bob.Grant("/~bob/x/ro", "cam", "read").Want(200)
	apiEqual(t, "the grants", apiPaths(apiList(bob, "/grants")), []string{"/~bob/x", "/~bob/x/ro"})
	apiEqual(t, "what is shared with her", sharedWith(cam), []string{"/~bob/x", "/~bob/x/ro"})
	apiEqual(t, "what he shares", len(apiList(bob, "/shares")), 2)
	cam.Put("/~bob/x/hers.txt", "text").Want(201)
	cam.API("POST", "/links", drive.Object{"path": "/~bob/x/hers.txt"}).Want(403)
	share(cam, "/~bob/x", "bea", "read").Want(403)
	apiProblem(t, share(bob, "/~bob/x/ro/a.txt", "bea", "read"), 403, "share a folder")

	narrow := apiList(bob, "/shares", "path", "/~bob/x/ro")[0].ID
	bea.API("DELETE", "/shares/"+narrow, nil).Want(404)
	cam.API("DELETE", "/shares/"+narrow, nil).Want(204)
	cam.Put("/~bob/x/ro/a.txt", "by the grant above").Want(404)

	d.Advance(time.Hour)
	cam.Get("/~bob/x/hers.txt").Want(404)
	apiEqual(t, "what is left of his shares", len(apiList(bob, "/shares")), 0)
}

func TestPeopleToShareWith(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob := d.As("bob")
	inside, outside := d.NewPerson("pickable", "b").Name, d.NewPerson("pickable", "c").Name
	found := func(q string) []string {
		return apiField(apiList(bob, "/people", "q", q), func(i apiItem) string { return i.Name })
	}
	apiEqual(t, "who is found", found("ickab"), []string{inside})
	apiEqual(t, "himself", slices.Contains(found("bob"), "bob"), false)
	apiEqual(t, "a filter's wildcard", found("*"), []string{})
	d.Reload(sharingWith("anyone"))
	apiEqual(t, "who is found among anyone", slices.Sorted(slices.Values(found("ickab"))), slices.Sorted(slices.Values([]string{inside, outside})))
	apiGet(bob, "/people", "q", strings.Repeat("x", 257)).Want(400)
	apiGet(d.Bearer(bob.NewKey().Secret), "/people", "q", "b").Want(403)
}

func TestBadSharesAndLinksAreRefused(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("anyone")+"max_link_age = \"7d\"\n", drive.Options{})
	bob := d.As("bob")
	bob.Put("/B/a.txt", "text").Want(201)
	bob.Put("/B/~$a.docx", "text").Want(201)
	d.As("bea").Put("/B/hidden.txt", "text").Want(201)
	for _, c := range []struct {
		route  string
		change drive.Object
		status int
		text   string
	}{
		{"/shares", drive.Object{"user": "no such"}, 400, "no user"},
		{"/shares", drive.Object{"user": "bob"}, 400, "somebody else"},
		{"/shares", drive.Object{"user": ""}, 400, "one user or to one role"},
		{"/shares", drive.Object{"role": "b"}, 400, "one user or to one role"},
		{"/shares", drive.Object{"user": "", "role": "x"}, 400, "no role"},
		{"/shares", drive.Object{"level": "none"}, 400, "level"},
		{"/shares", drive.Object{"expires": d.Now().Add(-time.Hour)}, 400, "past"},
		{"/shares", drive.Object{"path": "/"}, 403, "top of the drive"},
		{"/shares", drive.Object{"path": "/B/~$a.docx"}, 403, "temporary"},
		{"/shares", drive.Object{"path": "/B/hidden.txt", "user": "no such"}, 404, "not found"},
		{"/links", drive.Object{"path": "/B/hidden.txt"}, 404, "not found"},
		{"/links", drive.Object{"mode": "write"}, 400, "mode"},
		{"/links", drive.Object{"mode": "upload"}, 400, "folder"},
		{"/links", drive.Object{"max_files": 3}, 400, "upload link"},
		{"/links", drive.Object{"path": "/B", "mode": "upload", "max_files": 100_001}, 400, "100000"},
		{"/links", drive.Object{"password": strings.Repeat("x", 1025)}, 400, "1024"},
		{"/links", drive.Object{"expires": d.Now().Add(8 * 24 * time.Hour)}, 400, "at the latest"},
	} {
		body := drive.Object{"path": "/B/a.txt"}
		if c.route == "/shares" {
			body["user"], body["level"] = "bea", "read"
		}
		maps.Copy(body, c.change)
		apiProblem(t, bob.API("POST", c.route, body), c.status, c.text)
	}
	key := d.Bearer(bob.NewKey().Secret)
	apiProblem(t, share(key, "/B/a.txt", "bea", "read"), 403, "key")
	apiGet(key, "/links").Want(403)
	for _, id := range []string{"x", strings.Repeat("0", 32), strings.Repeat("z", 64), makeLink(bob, "/B/a.txt", nil).ID} {
		bob.API("DELETE", "/shares/"+id, nil).Want(404)
	}
	apiEqual(t, "his shares", len(apiList(bob, "/shares")), 0)
}

func TestFlagsForManyFiles(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingRoles, drive.Options{})
	bob, bea := d.As("bob"), d.As("bea")
	bob.Mkcol("/B/team").Want(201)
	bob.Mkcol("/B/team/sub").Want(201)
	for i := range 70 {
		bob.Put("/B/team/sub/"+strings.Repeat("a", i+1), "text").Want(201)
	}
	bob.Put("/B/team/top.txt", "text").Want(201)
	bob.Put("/B/outside.txt", "text").Want(201)
	bea.Put("/B/team/hidden.txt", "text").Want(201)
	bea.Create("/B/team/hers.txt", "text", "full")
	all := drive.Query("/files", "path", "/B/team", "recursive", "true")
	bob.API("PATCH", all, drive.Object{"flags": []string{"view"}}).Want(200).WantText(`"changed":71`, `"skipped":1`)
	d.As("dual").WantNames("/B/team", "hers.txt", "sub", "top.txt")
	apiEqual(t, "the files that she sees below", len(bea.Names("/B/team/sub")), 70)
	bea.Get("/B/outside.txt").Want(404)
	wantLine(t, activityOf(bob, "/B/team/top.txt"), "bob change flags: view")
	bob.API("PATCH", all, drive.Object{"flags": []string{"wrong"}}).Want(400)
	bob.API("PATCH", all, drive.Object{}).Want(400)
	bob.Patch("/B/team", drive.Object{"flags": []string{}}).Want(400)
	d.As("cam").API("PATCH", all, drive.Object{"flags": []string{}}).Want(404)
}

func TestTheNearestFolderGivesDefaultFlags(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, `default_flags = ["view"]`+sharingRoles, drive.Options{})
	ada, bob := d.As("ada"), d.As("bob")
	for _, folder := range []string{"/B/team", "/B/team/people", "/B/team/people/deep"} {
		bob.Mkcol(folder).Want(201)
	}
	bob.Patch("/B/team", drive.Object{"default_flags": []string{"full"}}).Want(403)
	ada.Patch("/B/team", drive.Object{"default_flags": []string{"full"}}).Want(200).WantText(`"default_flags":["full"]`)
	ada.Patch("/B/team/people", drive.Object{"default_flags": []string{}}).Want(200).WantText(`"default_flags":[]`)
	made := func(path string) string {
		bob.Put(path, "text").Want(201)
		return bob.Prop(path, "flags")
	}
	apiEqual(t, "the flags", []string{made("/B/a"), made("/B/team/a"), made("/B/team/people/deep/a")}, []string{"view", "full", ""})
	bob.Mkcol("/B/source").Want(201)
	made("/B/source/a")
	bob.Copy("/B/source", "/B/team/people/copy").Want(201)
	bob.WantProp("/B/team/people/copy/a", "flags", "")
	apiGet(bob, "/files", "path", "/B/team/people/deep").WantText(`"default_flags_in_force":[]`)

	ada.Patch("/B/team/people", drive.Object{"default_flags": nil}).Want(200)
	bob.Move("/B/team", "/B/renamed").Want(201)
	apiEqual(t, "the flags once they are unset", made("/B/renamed/people/b"), "full")
	ada.Patch("/B/a", drive.Object{"default_flags": []string{}}).Want(400)
}
