package model

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"

	"roledav/internal/lab/drive"
)

// A move is one of several requests that are sent at once.
type move struct {
	by *actor
	q  request
	// play does to the model what the request would do if its turn came now. It returns what the request is told.
	play func() string
}

const (
	turnedDown = "refused"
	done       = "done"
)

func (r *run) atOnce(moves []move) []*drive.Response {
	answers, errs := make([]*drive.Response, len(moves)), make([]error, len(moves))
	var all sync.WaitGroup
	start := make(chan struct{})
	for i, m := range moves {
		all.Go(func() {
			<-start
			answers[i], errs[i] = m.by.client.Try(m.q.method, m.q.target, strings.NewReader(m.q.body), m.q.headers...)
		})
	}
	close(start)
	all.Wait()
	for i, m := range moves {
		r.must(errs[i])
		r.requests++
		r.note("at once, %s: %s %s %q %.60q -> %d", m.by, m.q.method, m.q.target, m.q.headers, printable(m.q.body), answers[i].Status)
	}
	return answers
}

// A contest is over a file of its own, which is erased afterwards. So the steps that follow are the same whoever wins.
type contest struct {
	*run
	file           *node
	place, renamed string
	locked         bool
}

// race has five people use one file at once. Their answers and the file's end must be those of some order of the five.
func (r *run) race(*actor) {
	owner := r.byPassword(pick(r.random, r.staff()))
	folder := r.someFolder(owner, "folder.write")
	if len(r.locksOn(folder.place)) > 0 {
		return
	}
	c := &contest{run: r, place: folder.place + "/" + r.marker("file") + ".txt", renamed: folder.place + "/" + r.marker("file") + ".txt"}
	first := r.newFile(r.root, c.place, r.marker("text"))
	first.owner, first.flags = owner.user, words(r.oneOf("full full view"))
	r.root.client.Put("/"+c.place, first.content).Want(http.StatusCreated)
	r.root.client.Patch("/"+c.place, drive.Object{"owner": first.owner, "flags": first.flags}).OK()

	// Nobody has two moves: a refused upload and a delete by one person would be a failed save.
	players := r.everybody()
	r.random.Shuffle(len(players), func(i, j int) { players[i], players[j] = players[j], players[i] })
	slices.SortStableFunc(players, func(a, b *actor) int { return c.interest(b, first) - c.interest(a, first) })
	var moves []move
	for _, a := range players[:5] {
		moves = append(moves, c.someMove(a))
	}
	var got []string
	for i, answer := range r.atOnce(moves) {
		got = append(got, c.told(moves[i], answer))
	}
	got = append(got, c.found())
	possible := map[string]bool{}
	for _, order := range orders(len(moves)) {
		possible[fmt.Sprint(c.replay(*first.node, moves, order))] = true
	}
	if !possible[fmt.Sprint(got)] {
		r.t.Fatalf("on %s, no order of the requests gives\n%v\nbut only\n%v", first, got, possible)
	}
	if r.touch(c.place); len(possible) > 1 {
		r.races++
	}
	r.root.client.API(http.MethodDelete, drive.Query("/locks", "path", "/"+c.place), nil)
	r.erase(c.place)
	r.erase(c.renamed)
	r.changed = true
}

func (c *contest) interest(a *actor, it item) int {
	return len(where(words("file.read file.write"), func(p string) bool { return c.may(a, it, p) }))
}

func (c *contest) someMove(a *actor) move {
	// when makes a move that needs a right on the file at its first name.
	when := func(q request, allowed func(item) bool, change func()) move {
		return move{a, q, func() string {
			if it := (item{c.place, c.at(c.place)}); c.gate(a) != 0 || !c.sees(a, it) || !allowed(it) {
				return turnedDown
			}
			if change(); q.method == http.MethodGet {
				return c.file.content
			}
			return done
		}}
	}
	unlocked := func(permission string) func(item) bool {
		return func(it item) bool { return !c.locked && c.mayStore(a, it, permission) }
	}
	record := func(permission string, body drive.Object, change func()) move {
		q := c.api(http.MethodPatch, drive.Query("/files", "path", c.address(c.place)), body)
		return when(q, func(it item) bool { return c.may(a, it, permission) }, change)
	}
	choices := "get get put put put lock delete rename"
	if a.user == admin {
		choices = "close close chown chown put delete"
	}
	switch c.oneOf(choices) {
	case "put":
		content := c.marker("text")
		return when(c.dav(http.MethodPut, c.place, content, "If-Match: *"), unlocked("file.write"), func() { c.file.write(content) })
	case "lock":
		return when(c.dav("LOCK", c.place, lockBody("exclusive"), "If-Match: *"), unlocked("file.write"), func() { c.locked = true })
	case "delete":
		return when(c.dav(http.MethodDelete, c.place, ""), unlocked("file.delete"), func() { c.remove(c.file) })
	case "rename":
		allowed := func(it item) bool { return !c.locked && c.mayCarry(a, "file.rename", it, c.renamed) }
		return when(c.davTo("MOVE", c.place, c.renamed), allowed, func() {
			c.travel(a, c.file.here(), c.renamed)
			c.remove(c.file)
			c.insert(c.renamed, c.file)
		})
	case "close":
		return record("file.share", drive.Object{"flags": []string{}}, func() { c.file.flags = nil })
	case "chown":
		return record("file.chown", drive.Object{"owner": admin, "flags": words("view")}, func() { c.file.owner, c.file.flags = admin, words("view") })
	}
	return when(c.dav(http.MethodGet, c.place, ""), func(item) bool { return true }, func() {})
}

func (c *contest) told(m move, answer *drive.Response) string {
	counts := c.outcomes[c.doing]
	defer func() { c.outcomes[c.doing] = counts }()
	if answer.Status >= http.StatusBadRequest {
		answer.Want(http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusConflict, http.StatusPreconditionFailed, http.StatusLocked)
		counts[1]++
		return turnedDown
	}
	if counts[0]++; m.q.method == http.MethodGet {
		return answer.Body
	}
	return done
}

func fate(place, owner string, flags, contents []string) string {
	return fmt.Sprintf("%s owner=%s flags=%v contents=%v", place, owner, flags, contents)
}

// found tells what has become of the file on the server.
func (c *contest) found() (end string) {
	for _, place := range []string{c.place, c.renamed} {
		if answer := c.root.client.Get("/"+place).Want(http.StatusOK, http.StatusNotFound); answer.Status == http.StatusOK {
			f, contents := c.root.client.File("/"+place), []string{answer.Body}
			for _, v := range c.root.client.Versions("/" + place) {
				contents = append(contents, c.root.client.API(http.MethodGet, "/versions/"+v.ID+"/content", nil).Body)
			}
			end += fate(place, f.Owner, f.Flags, contents)
		}
	}
	return end
}

// replay plays the moves on a copy of the file, and returns what each is told and the file's end.
func (c *contest) replay(file node, moves []move, order []int) []string {
	c.file, c.locked = &file, false
	c.insert(c.place, c.file)
	told := make([]string, len(moves)+1)
	for _, i := range order {
		told[i] = moves[i].play()
	}
	if c.file.parent != nil {
		contents := []string{file.content}
		for _, v := range file.versions {
			contents = append(contents, v.content)
		}
		told[len(moves)] = fate(file.place(), file.owner, file.flags, contents)
		c.remove(c.file)
	}
	return told
}

// orders returns the permutations of the numbers below n.
func orders(n int) (all [][]int) {
	if n == 0 {
		return [][]int{nil}
	}
	for _, rest := range orders(n - 1) {
		for at := range n {
			all = append(all, slices.Insert(slices.Clone(rest), at, n-1))
		}
	}
	return all
}
