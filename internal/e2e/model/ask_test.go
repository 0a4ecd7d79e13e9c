package model

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

type request struct {
	method, target, body string
	headers              []string
}

func (r *run) dav(method, place, body string, headers ...string) request {
	return request{method, drive.Href(r.address(place)), body, headers}
}

func (r *run) davTo(method, from, to string, headers ...string) request {
	return r.dav(method, from, "", append(headers, "Destination: "+drive.Href(r.address(to)))...)
}

func (r *run) api(method, route string, body drive.Object) request {
	q := request{method: method, target: "/api/v1" + route}
	if body != nil {
		text, err := json.Marshal(body)
		r.must(err)
		q.body, q.headers = string(text), []string{"Content-Type: application/json"}
	}
	return q
}

func (r *run) apiAt(route, place string, namesAndValues ...string) request {
	return r.api(http.MethodGet, drive.Query(route, append(namesAndValues, "path", r.address(place))...), nil)
}

// A verdict is what the model expects of one request.
type verdict struct {
	success   []int
	refusals  []int  // of every reason that applies: their order is not specified
	hidden    string // a word of the request that names something hidden
	vacancy   bool   // that word is where something would arrive
	undecided bool   // the specification can be read both ways
	doubtful  bool   // it is open whether the actor has the right
	open      bool   // the route needs no login or role
}

func success(statuses ...int) *verdict { return &verdict{success: statuses} }

func (v *verdict) refuseIf(refused bool, statuses ...int) *verdict {
	if refused {
		v.refusals = append(v.refusals, statuses...)
	}
	return v
}

func (v *verdict) need(allowed bool) *verdict { return v.refuseIf(!allowed, http.StatusForbidden) }

// needEither takes the strictest and the most generous reading of the specification.
func (v *verdict) needEither(strict, generous bool) *verdict {
	v.doubtful = v.doubtful || generous && !strict
	return v.need(generous)
}

func (v *verdict) refused() bool { return len(v.refusals) > 0 }

// find starts a verdict on something that exists for the actor, or else is 404.
func (r *run) find(a *actor, place string, statuses ...int) *verdict {
	v := success(statuses...)
	if !r.seesAt(a, place) {
		v.refusals, v.hidden = []int{http.StatusNotFound}, r.hiddenPart(a, place)
	}
	return v
}

// hiddenPart returns the first name on the way to a place that exists and is hidden.
func (r *run) hiddenPart(a *actor, place string) (name string) {
	for ; place != "" && !r.seesAt(a, place); place = dir(place) {
		if r.at(place) != nil {
			name = strings.TrimSuffix(path.Base(place), path.Ext(place))
		}
		if slices.Contains(r.roots(), place) {
			break // its address may leave out what is above
		}
	}
	return name
}

// hiddenWithin is hiddenPart for a request that would make something. If the hidden folder
// is in one that the actor may list, they can learn that its name is taken, but nothing of what it holds.
func (r *run) hiddenWithin(a *actor, place string) string {
	for at := place; dir(at) != ""; at = dir(at) {
		if n := r.at(at); n != nil && n.isFolder() && !r.seesAt(a, at) && r.may(a, n.parent.here(), "folder.read") {
			if at == place || r.at(place) == nil {
				return ""
			}
			return strings.TrimSuffix(path.Base(place), path.Ext(place))
		}
	}
	return r.hiddenPart(a, place)
}

// vacant adds the reasons why nothing new can be put at a place.
func (r *run) vacant(v *verdict, a *actor, place string) *verdict {
	if !r.seesAt(a, dir(place)) {
		if v.hidden == "" && !r.seesAt(a, place) {
			v.hidden, v.vacancy = r.hiddenWithin(a, place), true
		}
		return v.refuseIf(true, http.StatusNotFound, http.StatusConflict, http.StatusForbidden)
	}
	return v.need(r.at(place) == nil).refuseIf(dir(place) == "", http.StatusNotFound)
}

// ask sends a request and holds the answer against the verdict. It returns the answer of a success.
func (r *run) ask(a *actor, q request, v *verdict) *drive.Response {
	r.t.Helper()
	if gate := r.gate(a); gate != 0 && !v.open {
		// With homes, somebody who has no role could still hold a grant, so their request is looked at.
		if v.refusals = []int{gate}; gate == http.StatusForbidden && r.homes != nil {
			v.refusals = append(v.refusals, http.StatusNotFound)
		}
	}
	want, side := v.success, 0
	if v.refused() {
		if want, side = v.refusals, 1; v.doubtful && v.hidden == "" {
			want = append(want, http.StatusForbidden)
		}
	} else if v.undecided || v.doubtful {
		return nil
	}
	if !v.refused() && q.method != http.MethodGet {
		r.excuse(a, r.knows(a)...) // the step may take it out of their sight
	}
	answer := r.send(a, q)
	status := answer.Status
	if q.method == "PROPPATCH" {
		status = answer.PropStatus()
	}
	r.note("%s: %s %s %q %.120q -> %d", a, q.method, q.target, q.headers, printable(q.body), status)
	if !slices.Contains(want, status) {
		r.t.Fatalf("%s, want %v", answer, want)
	}
	if v.hidden != "" {
		r.compareWithAbsent(a, q, answer, v)
	}
	counts := r.outcomes[r.doing]
	counts[side]++
	r.outcomes[r.doing] = counts
	if v.refused() {
		return nil
	}
	r.changed = true
	return answer
}

func printable(body string) string {
	if strings.HasPrefix(body, "PK") {
		return fmt.Sprint("a zip of ", unpack(body))
	}
	return strings.NewReplacer(`<propertyupdate xmlns="DAV:">`, "", `"`, "'").Replace(body)
}

func (r *run) send(a *actor, q request) *drive.Response {
	r.t.Helper()
	r.requests++
	answer := a.client.Request(q.method, q.target, strings.NewReader(q.body), q.headers...)
	r.routes.note(q, answer.Status)
	r.overhear(a, q, answer)
	return answer
}

func (a *actor) String() string {
	if a.key != nil {
		return fmt.Sprintf("%s by key %v", a.user, a.key.scopes)
	}
	return a.client.Name
}
