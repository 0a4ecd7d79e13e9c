package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"roledav/internal/lab/drive"
)

var races = flag.Int("races", 10, "how many rounds TestRacingClientsHaveASerialOrder runs")

// A racedFile is what one name holds. Each content has a size of its own, so a listing tells it.
type racedFile struct {
	owner, flags string // no owner: there is no file
	size         int
	lock         string
}

type racedName struct {
	racedFile
	deleted   racedFile // which a save, or its failure, may bring back
	deletedBy string
}

type racedFolder [3]racedName

const racers = 8

// A racedState also has each client's upload that has failed and is not answered yet. Until it is, the server may put
// a deleted file back. As an operation of its own, that step would square the number of orders to search.
type racedState struct {
	names  racedFolder
	failed [racers]*racedCall
}

// mended returns the states that those steps can lead to, s among them.
func (s racedState) mended() []racedState {
	states := []racedState{s}
	for client, c := range s.failed {
		for _, next := range states {
			if c == nil {
				break
			}
			f := &next.names[c.name]
			if c.method == "MOVE" {
				f = &next.names[c.to]
			}
			if f.owner == "" && f.deletedBy == c.user {
				*f, next.failed[client] = racedName{racedFile: f.deleted}, nil
				states = append(states, next)
			}
		}
	}
	return states
}

// after returns the states that can follow a call.
func (s racedState) after(c *racedCall) (states []racedState) {
	for _, next := range s.mended() {
		if next.failed[c.client] = nil; c.over {
			states = append(states, next)
			continue
		}
		if c.isFailedUpload() {
			next.failed[c.client] = c
		}
		for _, next.names = range c.serially(next.names) {
			states = append(states, next)
		}
	}
	return states
}

// A racedCall is one request with its answer.
type racedCall struct {
	user, method string
	client       int
	name, to     int
	size         int
	flags, token string

	answer *drive.Response
	over   bool // this is not the request, but the moment when a failed upload was answered
	listed [3]racedFile
}

func (c *racedCall) mayWrite(f racedFile) bool { return f.owner == c.user || f.flags == "full" }

func (c *racedCall) isFailedUpload() bool {
	return c.answer.Status >= 400 && slices.Contains([]string{"PUT", "MOVE", "LOCK"}, c.method)
}

// serially returns the states that a call can leave if it runs alone, and none if it cannot get its answer.
func (c *racedCall) serially(s racedFolder) []racedFolder {
	status, f := c.answer.Status, &s[c.name]
	if status == 207 && c.method == "PROPPATCH" {
		status = c.answer.PropStatus()
	}
	answers := func(want int) []racedFolder {
		if status != want {
			return nil
		}
		return []racedFolder{s}
	}
	// arrives fills a free name. Whether it is a save of the deleted file depends on the clock too.
	arrives := func(at *racedName, file racedFile) []racedFolder {
		at.racedFile = file
		states := answers(201)
		if at.deletedBy == c.user {
			if file.owner, file.flags = at.deleted.owner, at.deleted.flags; c.method == "LOCK" {
				file.size = at.deleted.size
			}
			*at = racedName{racedFile: file}
			states = append(states, answers(201)...)
		}
		return states
	}
	creates, hidden := c.method == "PUT" || c.method == "LOCK", f.owner != c.user && f.flags == ""
	switch {
	case c.method == "PROPFIND":
		for i, name := range s {
			if name.lock = ""; name.racedFile != c.listed[i] {
				return nil
			}
		}
		return answers(207)
	case c.method == "UNLOCK" && f.lock == c.token:
		f.lock = ""
		return answers(204)
	case c.method == "UNLOCK":
		return append(answers(404), answers(409)...)
	case creates && f.owner == "":
		return arrives(f, racedFile{owner: c.user, flags: "view", size: c.size, lock: c.granted()})
	case !creates && (f.owner == "" || hidden):
		return answers(404)
	case c.method == "GET":
		if c.answer.Body != racedContent(f.size) {
			return nil
		}
		return answers(200)
	case c.method == "PROPPATCH" && f.owner != c.user, !c.mayWrite(f.racedFile),
		c.method == "MOVE" && s[c.to].owner != "" && !c.mayWrite(s[c.to].racedFile):
		return answers(403)
	case c.method == "PROPPATCH": // no lock keeps an owner from changing flags
	case f.lock != c.token, c.method == "MOVE" && s[c.to].lock != "":
		return answers(423)
	case status == 409 && (c.method == "DELETE" && f.size > 0 || c.method == "MOVE" && f.size == 0):
		return answers(409) // it looks like the next step after an upload that failed
	}
	switch source := f.racedFile; c.method {
	case "PUT":
		f.size = c.size
	case "DELETE":
		*f = racedName{deleted: source, deletedBy: c.user}
	case "MOVE":
		if f.racedFile = (racedFile{}); s[c.to].owner == "" {
			return arrives(&s[c.to], source)
		}
		s[c.to].size = source.size
	case "LOCK":
		f.lock = c.granted()
		return answers(200)
	case "PROPPATCH":
		f.flags = c.flags
		return answers(200)
	}
	return answers(204)
}

func (c *racedCall) granted() string { return strings.Trim(c.answer.Header.Get("Lock-Token"), "<>") }

func racedContent(size int) string { return strings.Repeat(string(rune('a'+size%26)), size) }

// An arena is a new folder for one round. If somebody renames a file and then moves one of their own from the same
// folder to its name, that is a save with a backup, of which this model knows nothing. So either the names lie
// apart, each in a folder of its own, or the one who renames makes no files.
type arena struct {
	folder string
	apart  bool
}

func (a arena) place(name int) string {
	if a.apart {
		return fmt.Sprint(a.folder, "/for", name, "/", name)
	}
	return fmt.Sprint(a.folder, "/", name)
}

func (c *racedCall) send(d *drive.Drive, a arena) (err error) {
	target, body, headers := drive.Href(a.place(c.name)), "", []string{}
	switch c.method {
	case "PUT":
		if body = racedContent(c.size); c.token != "" {
			headers = append(headers, drive.If(c.token))
		}
	case "MOVE":
		headers = append(headers, "Destination: "+drive.Href(a.place(c.to)))
	case "LOCK":
		body = `<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>`
	case "UNLOCK":
		headers = append(headers, "Lock-Token: <"+c.token+">")
	case "PROPPATCH":
		body = `<propertyupdate xmlns="DAV:"><set><prop><flags xmlns="urn:roledav">` + c.flags + `</flags></prop></set></propertyupdate>`
	case "PROPFIND":
		target, headers = drive.Href(a.folder), append(headers, "Depth: "+map[bool]string{false: "1", true: "infinity"}[a.apart])
		body = `<propfind xmlns="DAV:" xmlns:R="urn:roledav"><prop><getcontentlength/><R:owner/><R:flags/></prop></propfind>`
	}
	c.answer, err = d.As(c.user).Try(c.method, target, strings.NewReader(body), headers...)
	return err
}

// race lets clients loose, and returns what each asked and heard.
func race(t *testing.T, d *drive.Drive, a arena) (history []porcupine.Operation) {
	d.As("ada").Mkcol(a.folder).Want(201)
	for name := 0; a.apart && name < len(racedFolder{}); name++ {
		d.As("ada").Mkcol(path.Dir(a.place(name))).Want(201)
	}
	var clock atomic.Int64
	var mu sync.Mutex
	ask := func(client int, c racedCall) (token string) {
		began := clock.Add(1)
		if c.method == "PUT" {
			c.size = int(began)
		}
		if err := c.send(d, a); err != nil {
			t.Errorf("no answer to %+v: %v", c, err)
			return ""
		}
		mu.Lock()
		defer mu.Unlock()
		c.client = client
		now := clock.Add(2)
		history = append(history, porcupine.Operation{ClientId: client, Input: &c, Call: began, Return: now - 1})
		if end := c; c.isFailedUpload() {
			end.over = true
			history = append(history, porcupine.Operation{ClientId: client, Input: &end, Call: now, Return: now})
		}
		return c.granted()
	}
	var wg sync.WaitGroup
	methods := strings.Fields("PUT PUT PUT MOVE MOVE DELETE LOCK PROPPATCH PROPPATCH GET PROPFIND")
	for client := range racers {
		wg.Go(func() {
			for range 30 {
				c := racedCall{user: []string{"bea", "bob"}[client%2], method: methods[rand.IntN(len(methods))], name: rand.IntN(3)}
				c.to, c.flags = (c.name+1+rand.IntN(2))%3, []string{"", "view", "full", "full"}[rand.IntN(4)]
				if c.method == "PROPFIND" {
					c.user = "ada"
				} else if c.method == "MOVE" && !a.apart {
					c.user = "dual"
				}
				if c.token = ask(client, c); c.token != "" {
					for _, c.method = range []string{"PUT", "UNLOCK"} {
						ask(client, c)
					}
				}
			}
		})
	}
	wg.Wait()
	ask(0, racedCall{user: "ada", method: "PROPFIND"})
	for _, op := range history {
		if c := op.Input.(*racedCall); c.method == "PROPFIND" {
			for _, e := range c.answer.Resources() {
				if i, err := strconv.Atoi(path.Base(e.Path)); err == nil {
					size, _ := strconv.Atoi(e.Property("D:getcontentlength").Text)
					c.listed[i] = racedFile{owner: e.Property("owner").Text, flags: e.Property("flags").Text, size: size}
				}
			}
		}
	}
	return history
}

func TestRacingClientsHaveASerialOrder(t *testing.T) {
	t.Parallel()
	raceForSerialOrder(t, drive.Start(t, durableConfig("$DIR"), drive.Options{}))
}

func raceForSerialOrder(t *testing.T, d *drive.Drive) {
	model := (&porcupine.NondeterministicModel{
		Init: func() []any { return []any{racedState{}} },
		Step: func(state, call, _ any) (next []any) {
			for _, s := range state.(racedState).after(call.(*racedCall)) {
				next = append(next, s)
			}
			return next
		},
		Equal: func(a, b any) bool { return a == b },
	}).ToModel()
	succeeded := map[string]int{}
	for round := 0; round < *races && !t.Failed(); round++ {
		history := race(t, d, arena{fmt.Sprint("/B/round", round), round%2 == 0})
		for _, op := range history {
			if c := op.Input.(*racedCall); c.answer.Status < 300 {
				succeeded[c.method]++
			}
		}
		if result, info := porcupine.CheckOperationsVerbose(model, history, 0); result != porcupine.Ok {
			longest := slices.MaxFunc(info.PartialLinearizations()[0], func(a, b []int) int { return len(a) - len(b) })
			t.Fatalf("no serial order explains the answers. The longest ends with\n%s\nand none of these can follow:\n%s",
				tellRace(history, longest[max(0, len(longest)-20):]), tellRace(history, unexplained(history, longest)))
		}
		// The model must be able to say no.
		history[len(history)-1].Input.(*racedCall).listed[0].size = -1
		if round == 0 && porcupine.CheckOperations(model, history) {
			t.Fatal("the model explains a content that nobody wrote")
		}
	}
	if len(succeeded) != 8 {
		t.Errorf("not every method has succeeded: %v", succeeded)
	}
}

func unexplained(history []porcupine.Operation, explained []int) (first []int) {
	for i := 0; i < len(history) && len(first) < 8; i++ {
		if !slices.Contains(explained, i) {
			first = append(first, i)
		}
	}
	return first
}

func tellRace(history []porcupine.Operation, which []int) (story string) {
	for _, i := range which {
		c := history[i].Input.(*racedCall)
		story += fmt.Sprintf("from %d to %d %.130s size=%d flags=%q %v\n", history[i].Call, history[i].Return, c.answer, c.size, c.flags, c.listed)
	}
	return story
}
