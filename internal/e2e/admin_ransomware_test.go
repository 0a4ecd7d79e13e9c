package e2e

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

var ransomFiles = flag.Int("ransom", 60, "how many files the ransomware test overwrites 30 times each")

// inParallel calls f for each number below n, eight at a time.
func inParallel(n int, f func(i int)) {
	var group sync.WaitGroup
	for worker := range 8 {
		group.Go(func() {
			for i := worker; i < n; i += 8 {
				f(i)
			}
		})
	}
	group.Wait()
}

func TestOneRewindUndoesRansomware(t *testing.T) {
	t.Parallel()
	toml := `default_flags = ["full"]` + drive.Admins + `
[roles.b]
groups = ["b"]
root = "B"
allow = ["all"]

[storage]
sync = false
protect_history = "7d"
`
	t.Run("bbolt", func(t *testing.T) { undoRansomware(t, drive.Prepare(t, toml, drive.Options{Alone: true})) })
	t.Run("PostgreSQL", func(t *testing.T) {
		undoRansomware(t, drive.Prepare(t, toml+fmt.Sprintf("[cluster]\ndatabase = %q\ndrain_time = \"0s\"\n", lab.NewDatabase(t)), drive.Options{}))
	})
}

func undoRansomware(t *testing.T, d *drive.Drive) {
	server := d.Spawn()
	ada, bob, bea, n := d.As("ada"), d.As("bob"), d.As("bea"), *ransomFiles
	// Goroutines cannot end a test, so they only mark it as failed.
	send := func(c *drive.Client, status int, method, target, body string, headers ...string) *drive.Response {
		r, err := c.Try(method, target, strings.NewReader(body), headers...)
		if err != nil || r.Status != status {
			t.Errorf("%s %s: %v, %v; want %d", method, target, r, err, status)
		}
		return r
	}
	const folders = 10
	for i := range folders {
		bea.Mkcol(fmt.Sprint("/B/", i)).Want(201)
	}
	name := func(i int) string { return fmt.Sprintf("/B/%d/file %d.docx", i%folders, i) }
	content := func(i int) string { return strings.Repeat(fmt.Sprintln("the text of", i), i%50) }
	inParallel(n, func(i int) {
		owner := []*drive.Client{bea, bob}[i%3%2]
		send(owner, 201, "PUT", drive.Href(name(i)), content(i))
		send(owner, 200, "PATCH", "/api/v1"+drive.Query("/files", "path", name(i)),
			fmt.Sprintf(`{"flags": [%s], "link": %q}`, []string{`"full"`, `"view", "full"`}[i%2], []string{"public", "private", "protected", ""}[i%4]))
	})
	bea.Put("/B/hers.txt", "0").Want(201)
	records := func() (all []string) {
		for i := range folders {
			for _, f := range drive.Items[drive.File](ada.API("GET", drive.Query("/files", "path", fmt.Sprint("/B/", i), "limit", "10000"), nil)) {
				all = append(all, fmt.Sprint(f.Path, f.ID, f.Owner, f.Flags, f.Link, f.Size))
			}
		}
		return all
	}
	was, then := records(), time.Now().Format(time.RFC3339Nano)

	inParallel(n, func(i int) {
		for round := range 30 {
			send(bob, 204, "PUT", drive.Href(name(i)), fmt.Sprint("encrypted ", round))
		}
		if r := send(bob, 200, "GET", "/api/v1"+drive.Query("/versions", "path", name(i)), ""); !t.Failed() {
			versions := drive.Items[drive.Item](r)
			send(bob, 403, "DELETE", "/api/v1/versions/"+versions[len(versions)-1].ID, "")
		}
		send(bob, 201, "MOVE", drive.Href(name(i)), "", "Destination: "+drive.Href(name(i)+".locked"))
		if i%7 == 0 {
			send(bob, 204, "DELETE", drive.Href(name(i)+".locked"), "")
		}
		if i%20 == 0 {
			send(bea, 204, "PUT", drive.Href("/B/hers.txt"), fmt.Sprint(i))
			send(bea, 201, "PUT", drive.Href(fmt.Sprintf("/B/new %d.txt", i)), "new")
		}
	})
	bob.Put("/B/0/PAY.txt", "coins").Want(201)
	bob.Move("/B/1", "/B/one").Want(201)
	bob.Delete("/B/2").Want(204)
	for _, deleted := range bob.Trash() {
		bob.API("DELETE", "/trash/"+deleted.ID, nil).Want(403)
	}
	bea.Put("/B/hers.txt", "her last word").Want(204)

	// The server is killed at the rewind's first step, and again half-way: each file takes about two.
	rewind := []string{"rewind", "B", "--to", then, "--by", "bob"}
	for _, steps := range []int{1, n} {
		cut := d.Command(rewind...)
		out, err := cut.StdoutPipe()
		if err != nil || cut.Start() != nil {
			t.Fatal("the rewind does not start", err)
		}
		lines := bufio.NewScanner(out)
		if !lines.Scan() {
			t.Fatal("the rewind reports nothing", lines.Err())
		}
		for steps > 1 && lines.Scan() {
			steps--
		}
		server.Signal(syscall.SIGKILL)
		_, _ = io.Copy(io.Discard, out)
		_ = cut.Wait() // it has lost its server
		server = d.Spawn()
	}
	last := d.Run(rewind...).Want(0)
	t.Logf("after the kills:%s", last.Stdout[max(strings.LastIndex(last.Stdout, "\nRewound"), 0):])

	if now := records(); !slices.Equal(now, was) {
		t.Fatalf("there are %d files, and were %d; these differ: %q", len(now), len(was), slices.DeleteFunc(now, func(f string) bool { return slices.Contains(was, f) }))
	}
	inParallel(n, func(i int) {
		if r := send(bea, 200, "GET", drive.Href(name(i)), ""); r != nil && r.Body != content(i) {
			t.Errorf("%s holds %q", name(i), r.Body)
		}
	})
	d.Visitor().Visit("/f/" + bea.File(name(4)).ID).Want(http.StatusOK).WantBody(content(4))
	bea.Get("/B/hers.txt").WantBody("her last word")
	if names := bea.Names("/B"); len(names) != folders+1+(n+19)/20 {
		t.Errorf("B holds %q", names)
	}
	d.Run(rewind...).Want(0, "Nothing is to be undone")
}
