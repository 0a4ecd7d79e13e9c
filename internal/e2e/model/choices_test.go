package model

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"path"
	"slices"
)

func pick[T any](random *rand.Rand, list []T) T { return list[random.IntN(len(list))] }

// some keeps each element with a chance of two in five.
func some(random *rand.Rand, list []string) []string {
	return where(list, func(string) bool { return random.IntN(5) < 2 })
}

// favour mostly picks one that suits, since a blind choice is nearly always refused.
func favour[T any](r *run, list []T, suits func(T) bool) T {
	if good := where(list, suits); len(good) > 0 && r.chance(65) {
		list = good
	}
	return pick(r.random, list)
}

func (r *run) chance(percent int) bool { return r.random.IntN(100) < percent }

func (r *run) oneOf(choices string) string { return pick(r.random, words(choices)) }

func (r *run) someActor() *actor {
	if r.chance(2) {
		return r.visitor
	}
	a := pick(r.random, r.actors)
	if r.gate(a) != 0 && r.chance(80) {
		return r.someActor()
	}
	return a
}

// orVisitor is for an operation that is refused to nobody who is logged in.
func (r *run) orVisitor(a *actor) *actor {
	if r.chance(10) {
		return r.visitor
	}
	return a
}

// everybody returns each person once, by one of their ways to log in.
func (r *run) everybody() []*actor {
	actors := []*actor{r.root}
	for _, user := range people[1:] {
		if logins := where(r.actors, func(a *actor) bool { return a.user == user && a.loggedIn() }); len(logins) > 0 {
			actors = append(actors, pick(r.random, logins))
		}
	}
	return actors
}

// marker returns a word that has not been used before.
func (r *run) marker(kind string) string {
	r.markers++
	return fmt.Sprintf("%s%dq", kind, r.markers)
}

func (r *run) fileName() string { return r.marker("file") + r.oneOf(".txt .txt .txt .png .png .zip") }

// contentFor gives a zip file real entries, one of which may have the name of an existing file.
func (r *run) contentFor(place string) string {
	if path.Ext(place) != ".zip" {
		return r.marker("text")
	}
	names := []string{r.marker("file") + r.oneOf(".txt .png")}
	if files := r.files(); r.chance(25) && len(files) > 0 {
		names = append(names, pick(r.random, files).name)
	} else if r.chance(30) {
		names = append(names, r.marker("dir")+"/"+r.marker("file")+".txt")
	}
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range names {
		entry, err := w.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store}) // so that its markers can be read
		r.must(err)
		_, err = io.WriteString(entry, r.marker("text"))
		r.must(err)
	}
	r.must(w.Close())
	return packed.String()
}

func (r *run) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (w *world) files() []item {
	return where(w.everything(), func(it item) bool { return !it.isFolder() })
}

// someFile favours a file on which the actor has a permission. Now and then there
// is no such file, and the item has no node.
func (r *run) someFile(a *actor, permission string) item {
	files := r.files()
	if len(files) == 0 || r.chance(4) {
		return item{place: r.someFolder(a, "folder.read").place + "/" + r.fileName()}
	}
	return favour(r, files, func(it item) bool { return r.may(a, it, permission) })
}

// nearMiss now and then replaces a choice by somebody who sees one of the files, lacks
// a permission on it, and otherwise suits. Only they show that the right one is asked for.
func (r *run) nearMiss(a *actor, it item, files []item, permission string, suits func(*actor, item) bool) (*actor, item) {
	for tries := 0; tries < 40 && (tries > 0 || r.chance(40)); tries++ {
		if b, file := pick(r.random, r.actors), pick(r.random, files); r.sees(b, file) && !r.may(b, file, permission) && suits(b, file) {
			return b, file
		}
	}
	return a, it
}

func (r *run) someFolder(a *actor, permission string) item {
	return favour(r, where(r.everything(), item.isFolder), func(it item) bool { return r.may(a, it, permission) })
}

// someItem is a file for file.VERB, or less often a folder for folder.VERB.
func (r *run) someItem(a *actor, verb string) item {
	if r.chance(22) {
		return r.someFolder(a, "folder."+verb)
	}
	return r.someFile(a, "file."+verb)
}

// somePlace returns a place for a new entry: mostly a fresh name, else one that is in the trash.
func (r *run) somePlace(a *actor, name string) string {
	if len(r.trash) > 0 && r.chance(6) {
		if d := pick(r.random, r.trash); d.isFolder() == (path.Ext(name) == "") {
			return d.place
		}
	}
	folder := r.someFolder(a, "folder.write").place
	if r.chance(3) {
		folder += "/" + r.marker("dir")
	}
	return folder + "/" + name
}

// address returns either of a place's names.
func (r *run) address(place string) string {
	if r.chance(30) {
		return "/" + place
	}
	return r.name(place)
}

// unspecified reports an admin's change to an unregistered file, of which the specification says nothing.
func unspecified(a *actor, it item) bool {
	return a.user == admin && it.node != nil && slices.ContainsFunc(it.all(), func(sub item) bool { return !sub.isFolder() && sub.owner == "" })
}
