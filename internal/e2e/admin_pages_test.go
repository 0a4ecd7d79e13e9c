package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/config"
	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// starter serves what roledav init writes, with each pair of texts replaced.
func starter(t *testing.T, pairs ...string) (d *drive.Drive, toml string) {
	toml = strings.NewReplacer(append(pairs, `listen = "127.0.0.1:8080"`, "")...).Replace(config.Starter)
	d = drive.Start(t, toml, drive.Options{NoLDAP: true})
	for _, name := range []string{"ada", "bob", "bea", "cam"} {
		d.Local(name)
	}
	return d, toml
}

// followPage runs the commands in a page's console blocks, in order. For each line that the page
// shows after a command, that must print a line which begins with the same words.
func followPage(t *testing.T, d *drive.Drive, name string) {
	t.Helper()
	page, err := os.ReadFile("../../docs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	commands := regexp.MustCompile("(?m)^\\$ (.+)\n((?:[^$`\n].*\n)+)").FindAllStringSubmatch(string(page), -1)
	if want := strings.Count(string(page), "\n$ "); len(commands) != want || want == 0 {
		t.Fatalf("%s has %d commands, and %d of them show their output", name, want, len(commands))
	}
	for _, command := range commands {
		shell := exec.CommandContext(t.Context(), lab.Need(t, "sh", "dash"), "-c", command[1])
		shell.Dir, shell.Env = d.Dir, append(os.Environ(), "PATH="+filepath.Dir(drive.Binary(t))+":"+os.Getenv("PATH"))
		out, err := shell.CombinedOutput()
		if err != nil && !strings.HasPrefix(command[2], "no: ") {
			t.Fatalf("%s: %v\n%s", command[1], err, out)
		}
		for shown := range strings.Lines(command[2]) {
			if !slices.ContainsFunc(strings.Split(string(out), "\n"), func(line string) bool {
				return strings.HasPrefix(strings.Join(strings.Fields(line), " "), strings.Join(strings.Fields(shown), " "))
			}) {
				t.Errorf("%s does not print\n%sbut\n%s", command[1], shown, out)
			}
		}
	}
}

func TestThePageWhoCanSeeThis(t *testing.T) {
	t.Parallel()
	d, _ := starter(t)
	bea := d.As("bea")
	d.As("ada").Mkcol("/B/Personnel").Want(201)
	bea.Create("/B/Personnel/salaries.ods", "secret", "")
	bea.Create("/B/Personnel/handbook.pdf", "rules", "view")
	bea.Patch("/B/Personnel/handbook.pdf", drive.Object{"link": "public"}).OK()
	d.Spawn()
	followPage(t, d, "reports.md")

	d.Run("report").Want(2, "usage")
	d.Run("report", "access").Want(2, "usage")
	d.Run("report", "everything").Want(2, "access, person, shared, usage")
	d.Run("report", "usage", "--format", "xml").Want(2, "table, json and csv")
	d.Run("report", "person", "nobody").Want(2, "nobody")
	d.Run("report", "access", "B/nowhere").Want(1, "B/nowhere: not found")
}

func TestThePageSomeoneLeaves(t *testing.T) {
	t.Parallel()
	d, toml := starter(t)
	bob := d.As("bob")
	bob.Create("/B/offer.odt", "offer", "")
	bob.Create("/B/prices.pdf", "prices", "view")
	bob.Patch("/B/prices.pdf", drive.Object{"link": "public"}).OK()
	link := "/f/" + bob.File("/B/prices.pdf").ID
	bob.Lock("/B/offer.odt").Want(200)
	key := drive.Decode[drive.Key](bob.API("POST", "/keys", drive.Object{"name": "laptop"}).OK())
	d.As("ada").Put("/C/his.txt", "his").Want(201)
	d.As("ada").Patch("/C/his.txt", drive.Object{"owner": "bob"}).OK()

	d.Configure(strings.Replace(toml, "[users.bob]", "[users.another]", 1))
	d.Spawn()
	followPage(t, d, "leavers.md")
	d.As("bea").Put("/B/offer.odt", "hers").Want(204)
	d.As("cam").Get("/C/his.txt").WantBody("his")

	d.Configure(toml) // the account comes back, and nothing with it
	d.Spawn()
	d.Bearer(key.Secret).Propfind("/", "0").Want(401)
	d.Visitor().Visit(link).Want(401)
}

func TestThePageRecoverFromRansomware(t *testing.T) {
	t.Parallel()
	d, _ := starter(t, "default_flags = []", `default_flags = ["full"]`, "# history_quota", "history_quota")
	bob, bea := d.As("bob"), d.As("bea")
	for _, name := range []string{"plan.odt", "budget.ods", "minutes.odt"} {
		bea.Put("/B/"+name, name).Want(201)
	}
	bob.Put("/B/plan.odt", "encrypted").Want(204)
	bob.Move("/B/plan.odt", "/B/plan.odt.locked").Want(201)
	bob.Delete("/B/budget.ods").Want(204)
	bob.Put("/B/minutes.odt", "encrypted").Want(204)
	bob.Put("/B/PAY ME.txt", "coins").Want(201)
	bea.Put("/B/minutes.odt", "typed again").Want(204)
	before := time.Now()
	d.Spawn()
	followPage(t, d, "recovery.md")
	bea.WantNames("/B", "budget.ods", "minutes.odt", "plan.odt")
	bea.Get("/B/plan.odt").WantBody("plan.odt")
	bea.Get("/B/minutes.odt").WantBody("typed again")

	d.Stop()
	d.Run("rewind", "B", "--to", before.Format(time.RFC3339Nano), "--by", "operator").Want(0, "Rewound to")
	if got := d.ReadDisk("B/plan.odt.locked"); got != "encrypted" {
		t.Errorf("the rewind of the rewind gives %q", got)
	}
	d.Run("rewind", "B").Want(2, "to")
	d.Run("rewind", "B", "--to", "yesterday").Want(2, "is not a time")
	d.Run("rewind", "B", "--to", "2999-01-01").Want(2, "future")
	d.Run("rewind", "B", "--to", "1h", "--by", "").Want(2, "empty")
}
