package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// manualBlocks returns the code blocks of one language under a heading of a page of the manual.
func manualBlocks(t *testing.T, page, heading, language string) (blocks []string) {
	t.Helper()
	text, err := os.ReadFile("../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(text), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, m := range regexp.MustCompile("(?s)```(\\w*)\n(.*?)```").FindAllStringSubmatch(section, -1) {
		if m[1] == language {
			blocks = append(blocks, m[2])
		}
	}
	if len(blocks) == 0 {
		t.Fatalf("%s has no %s under %q", page, language, heading)
	}
	return blocks
}

// shell runs a script in a folder, with roledav on the path.
func shell(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	sh := exec.Command("sh", "-euc", script)
	sh.Dir, sh.Env = dir, slices.Concat(env, []string{"PATH=" + filepath.Dir(drive.Binary(t)) + ":" + os.Getenv("PATH")})
	out, err := sh.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s\n%s", err, script, out)
	}
	return string(out)
}

func wantPrinted(t *testing.T, out string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(out, text) {
			t.Errorf("no %q in:\n%s", text, out)
		}
	}
}

func withUID(name string, uid int) string {
	return fmt.Sprintf("dn: %s\nchangetype: modify\nadd: objectClass\nobjectClass: posixAccount\n-\nadd: uidNumber\nuidNumber: %d\n-\n"+
		"add: gidNumber\ngidNumber: 100\n-\nadd: homeDirectory\nhomeDirectory: /\n\n", lab.UserDN(name), uid)
}

// The commands run as an unprivileged user, as they do with the package: root acts as the owner of state_dir.
func TestTheManualForMovingIn(t *testing.T) {
	t.Parallel()
	lab.NeedRoot(t, "it gives files to other users")
	lab.Need(t, "setfacl", "acl")
	service, err := user.Lookup("nobody")
	if err != nil {
		t.Fatal(err)
	}
	slapd := lab.NewSlapd(t, lab.GroupLDIF("sales", "bea", "bob"))
	slapd.Modify(t, withUID("bea", 5001)+withUID("bob", 5002))
	const page = "moving-in.md"
	toml := strings.ReplaceAll(manualBlocks(t, page, "2. Make it a storage", "toml")[0], "/srv/sales", "$DIR/share")
	d := drive.Prepare(t, drive.Admins+toml, drive.Options{Slapd: slapd, Alone: true})
	shell(t, d.Dir, `chmod 755 . && chmod 644 config.toml && mkdir -p data/state && chown -R nobody data
		mkdir share && cd share && mkdir -m 700 Archive
		make() { printf content > "$1"; chown "$2" "$1"; chmod "$3" "$1"; }
		make private.odt 5001 600; make prices.ods 5001 644; make plan.odt 5002 660
		make Archive/2019.ods 5003 600; make left.txt 5004 640; make readme.txt 0 604`)
	if err := os.WriteFile(d.Dir+"/owners.csv", []byte(manualBlocks(t, page, "4. Name the other owners", "csv")[0]), 0o600); err != nil {
		t.Fatal(err)
	}
	follow := func(heading string, n int) string {
		t.Helper()
		return shell(t, d.Dir, manualBlocks(t, page, heading, "sh")[n],
			"config="+d.ConfigFile, "share="+d.Dir+"/share", "name=Sales", "service="+service.Username, "owners="+d.Dir+"/owners.csv")
	}
	follow("1. Let the server in", 0)
	wantPrinted(t, follow("2. Make it a storage", 0), "storage Sales")
	d.Spawn()
	ada, bea, bob := d.As("ada"), d.As("bea"), d.As("bob")
	wantPrinted(t, follow("3. Try it", 0), manualBlocks(t, page, "3. Try it", "")[0], "6 files seen, 3 would be adopted, 3 still unregistered")
	bea.WantNames("/Sales", "Archive")

	wantPrinted(t, follow("5. Adopt", 0), "6 files seen, 5 adopted, 1 still unregistered", "uid 0, which has 1 file")
	bob.WantNames("/Sales", "Archive", "left.txt", "plan.odt", "prices.ods")
	bob.Put("/Sales/prices.ods", "only to read").Want(403)
	bea.Put("/Sales/plan.odt", "for all to change").Want(204)
	wantPrinted(t, follow("5. Adopt", 1), "6 files seen, 1 adopted, 0 still unregistered")
	for name, want := range map[string]string{
		"private.odt": "bea []", "prices.ods": "bea [view]", "plan.odt": "bob [view full]",
		"Archive/2019.ods": "bea []", "left.txt": "bob [view]", "readme.txt": "ada []",
	} {
		if f := ada.File("/Sales/" + name); fmt.Sprint(f.Owner, " ", f.Flags) != want {
			t.Errorf("%s has %s %v, want %s", name, f.Owner, f.Flags, want)
		}
	}
	wantPrinted(t, follow("6. Check it", 0), "Clean")
}

func TestATableOfOwners(t *testing.T) {
	t.Parallel()
	d := drive.Prepare(t, drive.SideBySide, drive.Options{})
	d.Spawn()
	for _, folder := range []string{"Büro", "Büro/Innen", "on disk", "windows/style", "Twin", "twin", "rest"} {
		d.WriteDisk("/B/"+folder+"/a.txt", "x")
	}
	adopt := func(table string, more ...string) drive.Outcome {
		if err := os.WriteFile(d.Dir+"/owners.csv", []byte(table), 0o600); err != nil {
			t.Fatal(err)
		}
		return d.Run(append([]string{"adopt", "B", "--owners", d.Dir + "/owners.csv"}, more...)...)
	}
	adopt("Büro;bea\nrest;nobody-here\nTWIN;bob\nnone;bob").Want(2, "nothing was changed", `line 2: there is no user "nobody-here"`, `line 3: "TWIN" may be /B/Twin or /B/twin`, "line 4")
	d.Run("adopt", "B", "--owners", d.Dir+"/none.csv").Want(2, "none.csv")
	d.As("bea").WantNames("/B/Büro", "Innen")

	shell(t, d.Disk("/B"), "chmod 700 rest && chmod 640 rest/a.txt")
	d.Run("adopt", "B/rest", "--from-disk", "--owner", "bob", "--dry-run").Want(0, "cannot enter a folder above them: 1 file")
	// Of the closed folders, it names each outermost one that holds a file which would be opened, and names it once.
	shell(t, d.Disk("/B"), "chmod -R g+rX . && chmod 700 Büro Büro/Innen rest windows/style && chmod 600 rest/a.txt")
	printed := d.Run("adopt", "B", "--from-disk", "--owner", "bob", "--dry-run").Want(0, "above them: 3 files", "opened: /B/Büro\n", "opened: /B/windows/style\n").Stdout
	if strings.Count(printed, "opened: ") != 2 {
		t.Errorf("it names other folders too:\n%s", printed)
	}

	adopt(fmt.Sprintf("Ordner;Besitzer\r\nB\xdcRO;BEA\r\n/B/b\xfcro/innen/;bob\r\n%s;bea\r\nwindows\\style;bea\r\n%d;dual\r\n", d.Disk("/B/on disk"), os.Getuid()), "--flags", "attach").
		Want(0, "7 adopted")
	for folder, owner := range map[string]string{"Büro": "bea", "Büro/Innen": "bob", "on disk": "bea", "windows/style": "bea", "rest": "dual"} {
		if f := d.As("ada").File("/B/" + folder + "/a.txt"); f.Owner != owner || fmt.Sprint(f.Flags) != "[attach]" {
			t.Errorf("%s goes to %q with %v, want %s", folder, f.Owner, f.Flags, owner)
		}
	}
}

func TestTheBackupManualForFurtherStorages(t *testing.T) {
	t.Parallel()
	lab.Need(t, "tar", "tar")
	d := drive.Prepare(t, drive.Admins+"[storages.Sales]\npath = '$DIR/sales'\n", drive.Options{Alone: true})
	follow := func(heading string, n int) {
		t.Helper()
		shell(t, d.Dir, manualBlocks(t, "backup.md", heading, "sh")[n], "config="+d.ConfigFile, "files="+d.Config.Storage.Path, "state="+d.Config.StateDir,
			"backup="+d.Dir+"/backup", "name=Sales", "path="+d.Dir+"/sales")
	}
	d.Spawn()
	ada := d.As("ada")
	ada.Put("/main.txt", "main").Want(201)
	ada.Put("/Sales/a.txt", "first").Want(201)
	ada.Put("/Sales/a.txt", "second").Want(204)
	id := ada.File("/Sales/a.txt").ID
	follow("Back up", 0)
	follow("Back up", 1)
	ada.Put("/Sales/later.txt", "later").Want(201)
	d.Stop()
	follow("Restore everything", 1)
	follow("Restore everything", 0)
	d.Spawn()
	ada.Get("/main.txt").WantBody("main")
	ada.WantNames("/Sales", "a.txt")
	ada.Visit("/f/" + id).WantBody("second")
	ada.API("GET", "/versions/"+ada.Versions("/Sales/a.txt")[0].ID+"/content", nil).WantBody("first")
}
