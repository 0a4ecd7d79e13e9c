package model

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"roledav/internal/lab/drive"
)

func (r *run) makeAddress(a *actor) {
	it := r.someFile(a, "file.write")
	if unspecified(a, it) || r.sees(a, it) && it.owner == "" { // an admin's share may show an unregistered file
		return
	}
	v := r.find(a, it.place, http.StatusCreated).need(a.key == nil)
	if answer := r.ask(a, r.api(http.MethodPost, "/edit-addresses", drive.Object{"path": r.address(it.place)}), v); answer != nil {
		made := drive.Decode[drive.Item](answer)
		r.addresses = append(r.addresses, &editAddress{it.node, strings.TrimPrefix(made.URL, r.d.URL), a, r.now})
		r.tokens = append(r.tokens, token(r.addresses[len(r.addresses)-1].url))
		r.excuse(a, r.tokens[len(r.tokens)-1])
	}
}

// useAddress reads and saves with no login. It has its maker's rights of now, on one file.
func (r *run) useAddress(*actor) {
	if len(r.addresses) == 0 {
		return
	}
	e := pick(r.random, r.addresses)
	age := r.now.Sub(e.made)
	if age > 12*time.Hour-drift && age < 72*time.Hour+drift {
		return // that depends on which requests count as use
	}
	it, v := e.file.here(), success(http.StatusOK, http.StatusNoContent, http.StatusMultiStatus)
	q := request{target: dir(e.url) + "/" + it.name}
	v.open = true
	if r.holds(e.file) && r.sees(e.maker, it) && age < 12*time.Hour {
		r.excuse(r.visitor, it.name, it.id, it.content, it.title, it.note)
		for _, l := range where(r.locksOn(it.place), func(l *lock) bool { return l.user == e.maker.user }) {
			r.excuse(r.visitor, l.token)
		}
	} else {
		v.refuseIf(true, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound)
	}
	switch q.method = r.oneOf("GET GET PROPFIND PUT PUT DELETE MOVE COPY PROPPATCH"); q.method {
	case http.MethodGet:
		if other := r.someFile(e.maker, "file.read"); r.chance(30) && other.node != nil && other.name != it.name {
			q.target, v.hidden = dir(e.url)+"/"+other.name, markers(other.name)[0]
			v.refuseIf(true, http.StatusNotFound)
		}
		r.wantBody(r.ask(r.visitor, q, v), it.content)
	case "PROPFIND":
		if q.headers = []string{"Depth: 1"}; r.chance(50) {
			q.target = dir(e.url) + "/"
			v.refuseIf(v.refused() && age < 12*time.Hour, http.StatusMultiStatus) // an empty folder, as checkLeaks holds it to
		}
		r.ask(r.visitor, q, v)
	case http.MethodPut:
		q.body = r.contentFor(it.place)
		// The right to fill an empty file comes from the right to add one, which an address lacks.
		v.needEither(r.mayStore(e.maker, it, "file.write") && it.content != "", r.may(e.maker, it, "file.write"))
		v.refuseIf(len(r.locksOn(it.place)) > 0, http.StatusLocked)
		r.touch(it.place)
		if r.ask(r.visitor, q, v) != nil {
			it.write(q.body)
		}
	default:
		q.headers = []string{"Destination: " + drive.Href(r.name(dir(it.place))+"/"+r.fileName())}
		if q.method == "PROPPATCH" {
			q.body = `<propertyupdate xmlns="DAV:"><set><prop><link xmlns="urn:roledav">public</link></prop></set></propertyupdate>`
		}
		r.touch(it.place)
		r.ask(r.visitor, q, v.refuseIf(true, http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusLocked))
	}
	r.addresses = slices.DeleteFunc(r.addresses, func(e *editAddress) bool { return r.now.Sub(e.made) > 72*time.Hour && r.chance(30) })
}
