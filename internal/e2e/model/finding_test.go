package model

import (
	"bytes"
	"image"
	"image/color"
	_ "image/jpeg" // thumbnails
	"image/png"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"roledav/internal/lab/drive"
)

// findable returns what a search must find among the items that suit, and what it may find besides.
func (r *run) findable(a *actor, suits func(item) bool) (want, optional []string) {
	for _, it := range r.everything() {
		switch {
		case !r.sees(a, it) || !suits(it):
		case it.isFolder() && (r.fixed(it.place) || !r.may(a, it, "folder.read")),
			!it.isFolder() && it.owner == "", !slices.Contains(r.listed(a, it.parent), it.node):
			optional = append(optional, r.description(a, it.node))
		default:
			want = append(want, r.description(a, it.node))
		}
	}
	return want, optional
}

func (r *run) describeAll(files []apiFile) (lines []string) {
	for _, f := range files {
		lines = append(lines, r.describe(f))
	}
	return lines
}

var searchTypes = map[string]string{"text": ".txt", "picture": ".png", "archive": ".zip"}

// narrowSearch searches by several words or a pattern, and by type, owner and time.
func (r *run) narrowSearch(a *actor) {
	a = r.orVisitor(a)
	query, folders := r.oneOf("* * *.PNG file1?[0-9]* dir* q+FILE"), r.chance(50)
	query = strings.NewReplacer("+", " ", "[0-9]", "?").Replace(query)
	parameters, kind, owner := []string{"q", query}, "", ""
	if folders {
		parameters = append(parameters, "folders", "true")
	}
	if r.chance(35) {
		kind = r.oneOf("text picture archive folder")
		parameters = append(parameters, "type", kind)
	}
	if r.chance(35) {
		owner = pick(r.random, r.staff())
		parameters = append(parameters, "owner", owner)
	}
	// The model does not know when a file was changed, but each was either before a time or not.
	parts := [][]string{nil}
	if r.chance(30) {
		at := r.now.Add(-time.Duration(r.random.IntN(600)) * time.Second).UTC().Format(time.RFC3339)
		parts = [][]string{{"before", at}, {"after", at}}
	}
	var got []string
	var answer *drive.Response
	for _, part := range parts {
		if answer = r.ask(a, r.api(http.MethodGet, drive.Query("/search", append(part, parameters...)...), nil), success(http.StatusOK)); answer == nil {
			return
		}
		got = append(got, r.describeAll(drive.Items[apiFile](answer))...)
	}
	want, optional := r.findable(a, func(it item) bool {
		return (!it.isFolder() || folders || kind == "folder") && (owner == "" || it.owner == owner) &&
			(kind == "" || it.isFolder() == (kind == "folder") && (it.isFolder() || path.Ext(it.name) == searchTypes[kind])) &&
			every(words(strings.ToLower(query)), func(word string) bool {
				matches, _ := path.Match(word, it.name) // the patterns above are well formed
				return matches || strings.Contains(it.name+"\n"+it.title, word)
			})
	})
	if len(parts) > 1 { // a folder need not have a time
		timeless := where(want, func(line string) bool { return !strings.Contains(line, " id=") })
		want, optional = where(want, func(line string) bool { return !slices.Contains(timeless, line) }), append(optional, timeless...)
	}
	if a.user == admin {
		optional = append(optional, "home")
	}
	r.between(got, want, optional, answer)
}

func (r *run) recent(a *actor) {
	a = r.orVisitor(a)
	answer := r.ask(a, r.api(http.MethodGet, "/recent?limit=1000", nil), success(http.StatusOK))
	if answer == nil {
		return
	}
	all := r.describeAll(drive.Items[apiFile](answer))
	want, optional := r.findable(a, func(it item) bool { return !it.isFolder() })
	r.between(all, want, optional, answer)
	// A hidden file must not use up a place in a short list.
	answer = r.ask(a, r.api(http.MethodGet, "/recent?limit=2", nil), success(http.StatusOK))
	r.same(r.describeAll(drive.Items[apiFile](answer)), all[:min(2, len(all))], answer)
}

// thumbnail tells pictures apart by their shade of grey. The admin looks first, which fills the cache.
func (r *run) thumbnail(a *actor) {
	it := r.someFile(a, "file.read")
	if it.node != nil && path.Ext(it.name) == ".png" && it.owner != "" && len(r.locksOn(it.place)) == 0 {
		picture := r.picture()
		r.touch(it.place)
		r.ask(r.root, r.dav(http.MethodPut, it.place, picture), success(http.StatusNoContent))
		it.write(picture)
	} else if pictures := where(r.files(), func(it item) bool { return shade(it.content) >= 0 }); len(pictures) > 0 && r.chance(70) {
		it = pick(r.random, pictures)
	}
	for _, a := range []*actor{r.root, a, r.someActor()} {
		v := r.find(a, it.place, http.StatusOK)
		v.refuseIf(!v.refused() && shade(it.content) < 0, http.StatusUnsupportedMediaType)
		if answer := r.ask(a, r.apiAt("/thumbnail", it.place), v); answer != nil {
			if got, want := shade(answer.Body), shade(it.content); got < want-3 || got > want+3 {
				r.t.Fatalf("%s: the thumbnail of %s has the shade %d, want %d", a, it.place, got, want)
			}
		}
	}
}

// picture returns a PNG of one pixel, with a marker after its end.
func (r *run) picture() string {
	pixel, packed := image.NewGray(image.Rect(0, 0, 1, 1)), bytes.Buffer{}
	pixel.Pix[0] = uint8(r.random.IntN(25) * 10)
	r.must(png.Encode(&packed, pixel))
	return packed.String() + r.marker("text")
}

// shade returns the grey of a picture's first pixel, or -1 if the content is no picture.
func shade(content string) int {
	picture, _, err := image.Decode(strings.NewReader(content))
	if err != nil {
		return -1
	}
	return int(color.GrayModel.Convert(picture.At(0, 0)).(color.Gray).Y)
}

// findPeople asks for one person by name. They are offered only if something could be shared with them.
func (r *run) findPeople(a *actor) {
	user, it := pick(r.random, people[1:]), r.someFile(a, "share.invite")
	q, v := r.api(http.MethodGet, drive.Query("/people", "q", user), nil), success(http.StatusOK)
	could := r.sharing == "anyone" || a.user == admin || slices.Contains(r.homes, a.user) && slices.Contains(r.homes, user) ||
		slices.ContainsFunc(r.roots(), func(root string) bool { return r.inDomain(a.user, root) && r.inDomain(user, root) })
	must := false
	if r.chance(60) {
		q, v = r.apiAt("/people", it.place, "q", user), r.find(a, it.place, http.StatusOK)
		could = r.sharing == "anyone" || r.inDomain(user, it.place)
		if must = could && !v.refused() && r.may(a, it, "share.invite"); !must && !v.refused() {
			v.success = append(v.success, http.StatusForbidden)
		}
	} else if !slices.ContainsFunc(r.files(), func(it item) bool { return r.may(a, it, "share.invite") }) {
		v.success = append(v.success, http.StatusForbidden)
	}
	answer := r.ask(a, q, v.need(a.key == nil))
	if answer == nil || answer.Status != http.StatusOK {
		return
	}
	offered := slices.ContainsFunc(drive.Items[struct{ Name string }](answer), func(p struct{ Name string }) bool { return p.Name == user })
	if present := user != r.gone; offered && (!could || !present) || !offered && must && present && user != a.user {
		r.t.Fatalf("%s: %s is offered: %t, in %s", a, user, offered, answer)
	}
}
