package model

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"roledav/internal/lab/drive"
)

// An upload is a resumable one that is not finished. It lasts over many steps, in which its maker's rights may change.
type upload struct {
	url, place, address, content string
	maker                        *actor
	offset                       int
	expires                      time.Time
}

const (
	uploadsRoute = "/api/v1/uploads"
	pathMetadata = "Upload-Metadata: path "
)

func tus(method, target, body string, headers ...string) request {
	if body != "" {
		headers = append(headers, "Content-Type: application/offset+octet-stream")
	}
	return request{method, target, body, append(headers, "Tus-Resumable: 1.0.0")}
}

func tusCreation(endpoint, name string, length int, first string) request {
	return tus(http.MethodPost, endpoint, first, fmt.Sprint("Upload-Length: ", length), pathMetadata+base64.StdEncoding.EncodeToString([]byte(name)))
}

func tusPatch(url string, offset int, part string) request {
	return tus(http.MethodPatch, url, part, fmt.Sprint("Upload-Offset: ", offset))
}

// editHeader applies a change to a header, or to the path that it holds in base64.
func editHeader(header string, change func(string) string) string {
	encoded, found := strings.CutPrefix(header, pathMetadata)
	if name, err := base64.StdEncoding.DecodeString(encoded); found && err == nil {
		return pathMetadata + base64.StdEncoding.EncodeToString([]byte(change(string(name))))
	}
	return change(header)
}

func (r *run) startUpload(a *actor) {
	place := r.someTarget(a, r.fileName())
	if len(r.uploads) > 3 || r.recentlyEmptied(a, place) {
		return
	}
	u := &upload{place: place, address: r.address(place), content: r.contentFor(place), maker: a, offset: r.random.IntN(2) * 3}
	v, it := r.writing(a, place, http.StatusCreated, http.StatusCreated)
	if v.hidden == "" {
		r.lockedForAPI(v, a, r.locksOn(place))
	}
	r.excuse(a, u.address)
	r.touch(place)
	answer := r.ask(a, tusCreation(uploadsRoute, u.address, len(u.content), u.content[:u.offset]), v)
	if it.refused = true; answer != nil {
		u.url, u.expires = strings.TrimPrefix(answer.Header.Get("Location"), r.d.URL), r.now.Add(24*time.Hour)
		r.uploads, r.tokens = append(r.uploads, u), append(r.tokens, path.Base(u.url))
	}
}

// recentlyEmptied reports that an upload to a place might count as the end of a save.
func (r *run) recentlyEmptied(a *actor, place string) bool {
	return slices.ContainsFunc(r.emptied, func(e emptying) bool {
		return join(e.folder.place(), e.name) == place && e.user == a.user && r.now.Sub(e.at) < 25*time.Hour
	})
}

func (a *actor) scoped() bool { return a.key != nil && len(a.key.scopes) > 0 }

// reachedBy is the most that the specification allows. It is also the least for the maker's own login.
func (u *upload) reachedBy(a *actor) bool {
	return a.user == u.maker.user && (!a.scoped() || u.maker.scoped() && fmt.Sprint(a.key.scopes) == fmt.Sprint(u.maker.key.scopes))
}

func (u *upload) surelyReachedBy(a *actor) bool {
	return u.reachedBy(a) && (a == u.maker || !u.maker.scoped())
}

func (r *run) useUpload(a *actor) {
	if len(r.uploads) == 0 {
		return
	}
	u := pick(r.random, r.uploads)
	if r.chance(55) {
		a = u.maker
	} else if r.chance(30) {
		a = favour(r, r.actors, func(a *actor) bool { return a.user == u.maker.user || a.user == admin })
	}
	v := byID(path.Base(u.url), u.reachedBy(a), http.StatusOK, http.StatusNoContent)
	v.undecided = !u.surelyReachedBy(a)
	switch action := r.oneOf("ask list cancel part finish finish finish"); {
	case action == "ask":
		if answer := r.ask(a, tus(http.MethodHead, u.url, ""), v); answer != nil && answer.Header.Get("Upload-Offset") != fmt.Sprint(u.offset) {
			r.t.Fatalf("%s with %v, want the offset %d", answer, answer.Header, u.offset)
		}
	case action == "list":
		r.listUploads(a)
	case action == "cancel" || r.recentlyEmptied(u.maker, u.place):
		if r.ask(a, tus(http.MethodDelete, u.url, ""), v) != nil {
			r.endUpload(u)
		}
	case action == "part" && u.offset < 6:
		if write, _ := r.writing(a, u.place, 0, 0); write.refused() || write.doubtful || len(r.locksOn(u.place)) > 0 {
			v.undecided = true // it need not be checked until the end
		}
		if r.ask(a, tusPatch(u.url, u.offset, u.content[u.offset:u.offset+1]), v) != nil {
			u.offset, u.expires = u.offset+1, r.now.Add(24*time.Hour)
		}
	default:
		r.finishUpload(a, u, v)
	}
}

// finishUpload sends the last byte, at which the upload is judged again by the rights of now.
func (r *run) finishUpload(a *actor, u *upload, v *verdict) {
	var it item
	if v.hidden == "" && !v.undecided {
		v, it = r.writing(a, u.place, http.StatusNoContent, http.StatusNoContent)
		v.hidden = ""
		r.lockedForAPI(v, a, r.locksOn(u.place))
	}
	r.touch(u.place)
	sent := len(r.trace)
	if r.ask(a, tusPatch(u.url, u.offset, u.content[u.offset:]), v) != nil {
		r.store(it, u.content)
		r.endUpload(u)
	} else if it.node != nil && len(r.trace) > sent && r.gate(a) == 0 {
		// How much of a refused request is kept is not specified.
		it.refused = true
		r.ask(a, tus(http.MethodDelete, u.url, ""), success(http.StatusNoContent))
		r.endUpload(u)
	}
}

func (r *run) endUpload(u *upload) {
	r.excuse(u.maker, u.address, u.url)
	r.uploads = where(r.uploads, func(other *upload) bool { return other != u })
}

func (r *run) listUploads(a *actor) {
	answer := r.ask(a, r.api(http.MethodGet, "/uploads", nil), success(http.StatusOK))
	if answer == nil {
		return
	}
	var got, want, optional []string
	for _, u := range drive.Items[drive.Item](answer) {
		got = append(got, u.ID+" "+r.placeOf(u.Path))
	}
	for _, u := range r.uploads {
		if line := path.Base(u.url) + " " + u.place; u.surelyReachedBy(a) {
			want = append(want, line)
		} else if u.reachedBy(a) {
			optional = append(optional, line)
		}
	}
	r.between(got, want, optional, answer)
}

// dropInParts makes a resumable upload through a link. Neither another link nor any login reaches it.
func (r *run) dropInParts(a *actor) {
	r.provideLinks("upload", "")
	l, v, headers := r.following("upload", http.StatusCreated)
	if l == nil {
		return
	}
	through := func(q request) request {
		q.headers = append(q.headers, headers...)
		return q
	}
	name := r.fileName()
	it := r.newFile(&actor{user: l.maker}, l.on.place()+"/"+name, r.contentFor(name))
	if it.flags = nil; !v.refused() {
		v.need(l.level == "upload" && r.makerMay(l, it, "file.add"))
		v.undecided = len(r.locksOn(it.place)) > 0
		r.touch(it.place)
	}
	r.excuse(r.visitor, name)
	answer := r.ask(r.visitor, through(tusCreation(l.url+"/.roledav/uploads", name, len(it.content), it.content[:3])), v)
	if answer == nil {
		return
	}
	id := path.Base(answer.Header.Get("Location"))
	uses := func(endpoint string) []request {
		url := endpoint + "/" + id
		return []request{tus(http.MethodHead, url, ""), tusPatch(url, 3, it.content[3:]), tus(http.MethodDelete, url, "")}
	}
	for _, a := range []*actor{a, r.byPassword(l.maker)} {
		r.ask(a, pick(r.random, uses(uploadsRoute)), byID(id, false))
	}
	for _, other := range where(r.shares, func(s *share) bool { return s.url != "" && s != l && s.password == "" && !s.ended }) {
		for _, q := range uses(other.url + "/.roledav/uploads") {
			r.ask(r.visitor, q, openly(byID(id, false).need(other.level == "upload")))
		}
	}
	own := uses(l.url + "/.roledav/uploads")
	r.ask(r.visitor, through(own[0]), openly(success(http.StatusOK)))
	if r.chance(40) {
		r.ask(r.visitor, through(own[2]), openly(success(http.StatusNoContent)))
		return
	}
	r.ask(r.visitor, through(own[1]), openly(success(http.StatusNoContent)))
	r.insert(it.place, it.node)
}

func openly(v *verdict) *verdict {
	v.open = true
	return v
}

func (r *run) byPassword(user string) *actor { return r.actors[slices.Index(people, user)] }
