package e2e

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

const (
	ignoringCase = "\n[storage]\nsync = false\nignore_case = true\n"

	caseRoles = `default_flags = ["full"]` + drive.Admins + `
[roles.b]
groups = ["b"]
root = "B"
allow = ["access", "upload", "folders"]
`
)

// inAnyCase runs a test with ignore_case, and without it on a disk that ignores letter case by itself.
func inAnyCase(t *testing.T, rules string, test func(*testing.T, *drive.Drive), onDisk ...string) {
	t.Parallel()
	run := func(t *testing.T, storage string) {
		d := drive.Prepare(t, rules+storage, drive.Options{})
		for _, path := range onDisk {
			d.WriteDisk(path, "from the disk")
		}
		d.Start()
		test(t, d)
	}
	t.Run("ignore_case", func(t *testing.T) { run(t, ignoringCase) })
	t.Run("exFAT", func(t *testing.T) { run(t, fmt.Sprintf("\n[storage]\nsync = false\npath = %q\n", lab.MountExFAT(t))) })
}

func TestEverySpellingIsOneFile(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bea, bob := d.As("bea"), d.As("bob")
		bea.Mkcol("/b/Été").Want(201)
		bea.Put("/B/ÉTÉ/Report.docx", "first").Want(201)
		id := bea.File("/B/Été/Report.docx").ID
		bob.Put("/b/e\u0301te\u0301/REPORT.docx", "second").Want(204)
		bob.Put("/B/été/report.docx", "x", "If-None-Match: *").Want(412)
		bob.Mkcol("/B/été").Want(405)
		bob.Put("/B/other", "third").Want(201)
		bob.Copy("/B/OTHER", "/B/été/REPORT.DOCX", "Overwrite: F").Want(412)
		bob.Copy("/B/other", "/B/OTHER").Want(403)
		bob.Move("/B/OTHER", "/B/été/REPORT.DOCX").Want(204)
		bob.WantNames("/b", "Été")
		bob.WantNames("/b/été", "Report.docx")
		file := bob.File("/b/été/rEPORT.docx")
		wantEqual(t, "the file", []string{file.ID, file.Owner, file.Path}, []string{id, "bea", "/B/Été/Report.docx"})
		wantEqual(t, "its versions", len(bea.Versions("/b/été/report.docx")), 2)

		bea.Delete("/B/ÉTÉ/report.docx").Want(204)
		bob.Put("/B/Été/REPORT.docx", "new").Want(201)
		bea.API("POST", "/trash/"+bea.Trash()[0].ID+"/restore", drive.Object{}).Want(409)
		wantEqual(t, "the names on disk", d.DiskNames("/B/Été"), []string{"REPORT.docx"})
	})
}

func TestARenameMayChangeOnlyLetterCase(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bob := d.As("bob")
		bob.Mkcol("/B/plans").Want(201)
		bob.Put("/B/plans/a.txt", "a").Want(201)
		id := bob.File("/B/plans/a.txt").ID
		bob.Move("/B/plans/A.TXT", "/B/plans/A.TXT").Want(403)
		bob.Move("/B/plans/a.txt", "/B/plans/A.txt", "Overwrite: F").Want(201)
		bob.Move("/B/plans/", "/b/Plans/").Want(201)
		bob.WantNames("/B", "Plans")
		wantEqual(t, "the names on disk", append(d.DiskNames("/B"), d.DiskNames("/B/Plans")...), []string{"Plans", "A.txt"})
		wantEqual(t, "the id", bob.File("/B/plans/a.txt").ID, id)
		d.As("ada").Move("/B", "/b").Want(403)

		// Some programs go by way of another name.
		for _, step := range [][2]string{{"a.tmp", "a.TXT"}, {"A.txt.old", "A.TXT"}, {"other", "a.txt"}} {
			bob.Move("/B/Plans/a.txt", "/B/Plans/"+step[0]).Want(201)
			bob.Move("/B/Plans/"+step[0], "/B/Plans/"+step[1]).Want(201)
			bob.WantNames("/B/Plans", step[1])
			wantEqual(t, "the id", bob.File("/B/plans/a.txt").ID, id)
		}
	})
}

func TestASecondSpellingMeetsTheLock(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bea, bob := d.As("bea"), d.As("bob")
		bea.Mkcol("/B/Plans").Want(201)
		bea.Put("/B/Plans/Plan.odt", "hers").Want(201)
		bob.Put("/B/other", "his").Want(201)
		token := bea.Lock("/b/PLANS/plan.odt").Token()
		bob.Put("/B/plans/PLAN.odt", "his").Want(423)
		bob.Lock("/B/Plans/Plan.odt").Want(423)
		bob.Move("/B/other", "/B/plans/PLAN.odt").Want(423)
		bob.Move("/B/Plans/Plan.odt", "/B/Plans/PLAN.odt").Want(423)
		bob.Delete("/B/pLANS").Want(423)
		bea.Put("/B/plans/PLAN.ODT", "saved", drive.If(token)).Want(204)
		bea.Unlock("/B/Plans/Plan.odt", token).Want(204)
	})
}

func TestASaveUnderASecondSpellingKeepsTheDocument(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bea, bob := d.As("bea"), d.As("bob")
		bea.Put("/B/Report.docx", "first").Want(201)
		id := bea.File("/B/Report.docx").ID
		saved := func(content string) {
			t.Helper()
			bea.Get("/B/Report.docx").WantBody(content)
			file := bea.File("/B/Report.docx")
			wantEqual(t, "the document", []string{file.ID, file.Owner, file.Path}, []string{id, "bea", "/B/Report.docx"})
		}
		bob.Put("/B/~WRD0001.tmp", "second").Want(201)
		bob.Move("/B/REPORT.DOCX", "/B/~WRL0002.tmp").Want(201)
		bob.Move("/B/~WRD0001.tmp", "/B/REPORT.DOCX").Want(201)
		bob.Delete("/B/~WRL0002.tmp").Want(204)
		saved("second")
		bob.Delete("/B/report.docx").Want(204)
		bob.Put("/B/report.docx", "third").Want(201)
		saved("third")

		bob.Put("/B/~$PORT.DOCX", "bob has it open").Want(201)
		bea.Get("/B/~$port.docx").WantBody("bob has it open")
	})
}

func TestASecondSpellingPassesNoKeyScope(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bob := d.As("bob")
		bob.Mkcol("/B/Secret").Want(201)
		bob.Put("/B/Secret/a", "a").Want(201)
		key := d.Bearer(bob.NewKey(drive.Scope{Path: "/b", Level: "write"}, drive.Scope{Path: "/b/secret", Level: "none"}, drive.Scope{Path: "/b/later", Level: "none"}).Secret)
		key.Put("/B/open", "x").Want(201)
		key.Get("/B/SECRET/a").Want(404)
		key.Mkcol("/B/LATER").Want(403)
		key.Put("/B/LATER", "x").Want(403)

		bob.Move("/B/Secret", "/B/SECRET").Want(201)
		bob.Mkcol("/B/Later").Want(201)
		bob.Put("/B/Later/a", "a").Want(201)
		for _, path := range []string{"/B/Secret/a", "/B/SECRET/a", "/B/later/a", "/B/Later/a"} {
			key.Get(path).Want(404)
		}
		key.WantNames("/B", "open")
	})
}

func TestAKeysScopesShowNoHiddenSpelling(t *testing.T) {
	inAnyCase(t, drive.SideBySide, func(t *testing.T, d *drive.Drive) {
		bob := d.As("bob")
		d.As("bea").Put("/B/Dismissal", "x").Want(201)
		d.As("cam").Put("/C/Merger", "x").Want(201)
		bob.NewKey(drive.Scope{Path: "/b/dismissal", Level: "read"}, drive.Scope{Path: "/c/merger", Level: "read"})
		bob.API("GET", "/keys", nil).WantText(`"/B/dismissal"`, `"/c/merger"`)
	})
}

func TestRulesFindTheirPlacesInAnyLetterCase(t *testing.T) {
	rules := `default_flags = ["view"]` + drive.Admins + `
[roles.b]
groups = ["b"]
root = "projects"
allow = ["read"]
policies = [{ allow = ["upload"], subtree = "projects/inbox" }, { allow = ["upload"], folder = "projects/Later" }]

[roles.c]
groups = ["c"]
root = "projects/C"
allow = ["access", "upload"]
quota = "10B"
`
	inAnyCase(t, rules, func(t *testing.T, d *drive.Drive) {
		ada, bob, cam := d.As("ada"), d.As("bob"), d.As("cam")
		d.ExpectFinding("/Projects/Inbox/old")
		bob.Put("/PROJECTS/inbox/a", "a").Want(201)
		bob.Put("/projects/a", "a").Want(403)
		ada.Mkcol("/projects/LATER").Want(201)
		bob.Put("/projects/later/a", "a").Want(201)
		bob.WantNames("/projects", "C", "Inbox", "Later")
		ada.Move("/projects/Later", "/projects/later").Want(403)

		cam.Put("/c/a", "123456").Want(201)
		cam.Put("/PROJECTS/c/b", "123456").Want(507)
		cam.Get("/projects/inbox/a").Want(404)
		ada.Mkcol("/c").Want(405)
		ada.Delete("/PROJECTS/c").Want(403)
		wantEqual(t, "the top", d.DiskNames("/"), []string{".roledav", "Projects"})
	}, "/Projects/Inbox/old")
}

func TestASecondSpellingPassesNoGrant(t *testing.T) {
	inAnyCase(t, ruleHomes(`root = "homes"`), func(t *testing.T, d *drive.Drive) {
		sam, sue := d.As("sam"), d.As("sue")
		sam.Mkcol("/~SAM/Secret").Want(201)
		wantEqual(t, "the home that was on the disk", d.DiskNames("/homes"), []string{"sam"})
		d.ExpectFinding("/homes/sam/old")
		sam.Put("/~sam/Secret/a", "a").Want(201)
		sam.Put("/~sam/open", "a").Want(201)
		sam.Grant("/~sam", "sue", "write").OK()
		sam.Grant("/~sam/SECRET", "sue", "none").OK()
		sue.Get("/~Sam/OPEN").WantBody("a")
		sue.Get("/~sam/secret/a").Want(404)
		sue.Put("/HOMES/SAM/secret/b", "b").Want(404)
		sue.Mkcol("/~sam/secret").Want(403)
	}, "/homes/Sam/old")
}

func TestRacingSpellingsMakeOneFile(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		const rounds = 40 // beyond what is read through at once
		bob := d.As("bob")
		for i := range rounds {
			var racers sync.WaitGroup
			for _, name := range []string{"scan", "SCAN", "Scan", "sCAN"} {
				racers.Go(func() {
					if r, err := bob.Try("PUT", fmt.Sprintf("/dav/B/%s-%d.pdf", name, i), strings.NewReader(name)); err != nil {
						t.Error(err)
					} else {
						r.Is(201, 204)
					}
				})
			}
			racers.Wait()
		}
		wantEqual(t, "the files", len(d.DiskNames("/B")), rounds)
	})
}

func TestUnzippingMakesNoTwins(t *testing.T) {
	inAnyCase(t, caseRoles, func(t *testing.T, d *drive.Drive) {
		bob := d.As("bob")
		bob.Put("/B/folders.zip", ruleZip(t, "Docs/a", "DOCS/b")).Want(201)
		bob.Put("/B/files.zip", ruleZip(t, "Docs/c", "docs/C")).Want(201)
		ruleUnzip(bob, "/B/folders.zip", "/B/out").Want(201)
		ruleUnzip(bob, "/B/files.zip", "/B/out").Want(400).WantText("twice")
		bob.WantNames("/B/out", "Docs")
		bob.WantNames("/B/out/docs", "a", "b")
	})
}

func TestTwinsStayReachableAndAreReported(t *testing.T) {
	t.Parallel()
	roles := caseRoles + "[roles.c]\ngroups = [\"c\"]\nroot = \"b\"\nallow = [\"access\", \"upload\"]\n"
	d := drive.Start(t, roles, drive.Options{})
	bob, cam := d.As("bob"), d.As("cam")
	bob.Put("/B/Plan", "one").Want(201)
	bob.Put("/B/plan", "other").Want(201)
	bob.Get("/B/PLAN").Want(404)
	cam.Put("/b/plan", "cam's").Want(201)
	wantEqual(t, "the findings while case matters", len(d.Findings()), 0)

	d.Configure(roles + ignoringCase)
	d.Restart()
	bob.Get("/B/Plan").WantBody("one")
	bob.Get("/B/plan").WantBody("other")
	bob.Get("/B/PLAN").WantBody("one")
	bob.Get("/b/plan").Want(404)
	cam.Get("/B/plan").Want(404)
	cam.Get("/b/PLAN").WantBody("cam's")
	var twins []string
	for _, f := range d.Findings() {
		twins = append(twins, f.Path)
	}
	wantEqual(t, "the findings", twins, []string{"b", "B/plan"})
	bob.Move("/B/plan", "/B/plan 2").Want(201)
	d.ExpectFinding("/b")
}

func TestTwoRootsAreNeverMergedByLetterCase(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, caseRoles+"[roles.c]\ngroups = [\"c\"]\nroot = \"b\"\n"+ignoringCase, drive.Options{})
	if err := d.TryStart(); err == nil || !strings.Contains(err.Error(), "B and b are one folder") {
		t.Errorf("the start: %v", err)
	}
}

func TestOnlyTheStorageOnSuchADiskIgnoresCase(t *testing.T) {
	t.Parallel()
	disk := lab.MountExFAT(t)
	d := drive.Start(t, drive.Admins+fmt.Sprintf("[storages.Stick]\npath = %q\n", disk), drive.Options{})
	ada := d.As("ada")
	for path, second := range map[string]int{"/Stick/": 204, "/": 201} {
		ada.Put(path+"Plan", "one").Want(201)
		ada.Put(path+"PLAN", "other").Want(second)
	}
	ada.Get("/stick/Plan").Want(404)

	// A rename on the disk retires the record, as any other does.
	ruleMust(t, os.Rename(disk+"/Plan", disk+"/plan"))
	ada.WantNames("/Stick", "plan")
	wantEqual(t, "its path", ada.File("/Stick/PLAN").Path, "/Stick/plan")
	d.ExpectFinding("/Stick/plan")
}
