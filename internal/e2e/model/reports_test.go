package model

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

// A reportRow is a row of the access report or of the shared one.
type reportRow struct {
	Path, User, Through string
	Can                 []string
	Kind, To, Level, ID string
}

// report returns the rows of a report on the whole tree, with places for paths.
func (r *run) report(kind string) []reportRow {
	rows := drive.Items[reportRow](r.root.client.API(http.MethodGet, "/reports/"+kind+"?path=/", nil))
	for i := range rows {
		if rows[i].Path = rows[i].Path[1:]; r.homes != nil && strings.HasPrefix(rows[i].Path, "home/") {
			rows[i].Path = "~" + strings.TrimPrefix(rows[i].Path, "home/")
		}
	}
	return rows
}

// compareReports holds the access and shared reports against the model, and against answers
// requests by everybody. An attempt to write counts as a failed save, so those come only at the end.
func (r *run) compareReports(writes bool) {
	r.learn()
	can := map[[3]string]bool{}
	for _, row := range r.report("access") {
		if r.at(row.Path) == nil && row.Path != "home" {
			r.t.Fatalf("the access report has %+v, which is not there", row)
		}
		for _, permission := range row.Can {
			can[[3]string{row.User, row.Path, permission}] = true
		}
	}
	// Permissions are decided before preconditions, so 412 means that it would have been allowed.
	const never = `If-Match: "never"`
	for _, a := range r.actors[:len(people)] {
		for _, it := range r.files() {
			name := "/" + it.place
			answers := map[string]bool{
				"file.read":    a.client.Get(name).Status == http.StatusOK,
				"version.read": a.client.API(http.MethodGet, drive.Query("/versions", "path", name), nil).Status == http.StatusOK,
			}
			if writes {
				answers["file.delete"] = a.client.Delete(name, never).Status == http.StatusPreconditionFailed
				answers["file.write"] = a.client.Put(name, it.content, never).Status == http.StatusPreconditionFailed
			}
			if it.content == "" && it.owner == a.user && !it.justMade.IsZero() {
				delete(answers, "file.write") // the report leaves out that a maker may fill a new, empty file
			}
			for permission, allowed := range answers {
				if reported := can[[3]string{a.user, it.place, permission}]; reported != allowed {
					r.t.Fatalf("%s, %s on %s: the access report says %t, and a request %t", a.user, permission, it, reported, allowed)
				}
			}
		}
		for _, it := range r.everything() {
			asked := words("file.read file.copy file.attach file.share file.properties file.chown version.read")
			if it.isFolder() {
				asked = words("folder.write")
			}
			for _, permission := range asked {
				if reported := can[[3]string{a.user, it.place, permission}]; reported != r.may(a, it, permission) && !unspecified(a, it) {
					r.t.Fatalf("%s, %s on %s: the access report says %t, and the model does not", a.user, permission, it, reported)
				}
			}
		}
	}
	r.compareShared(can)
}

// compareShared follows every link as a visitor and as somebody with no role, and looks into every home.
func (r *run) compareShared(can map[[3]string]bool) {
	var got, want []string
	rows := r.report("shared")
	for _, row := range rows {
		if row.Kind != "owner" {
			got = append(got, fmt.Sprint(row.Kind, " ", row.Path, " ", row.To))
		}
	}
	stranger := r.actors[len(people)-1]
	follow := func(kind, place, target string) {
		var to string
		switch {
		case r.visitor.client.Request(http.MethodHead, target, nil).Status == http.StatusOK:
			to = "(anyone)"
		case kind == "file link" && r.seesAt(stranger, place): // by a share, so their request tells nothing of the link
			want = append(want, where(got, func(row string) bool { return row == kind+" "+place+" (anyone logged in)" })...)
			return
		case stranger.client.Request(http.MethodHead, target, nil).Status == http.StatusOK:
			to = "(anyone logged in)"
		default:
			return
		}
		if want = append(want, fmt.Sprint(kind, " ", place, " ", to)); !can[[3]string{to, place, "file.read"}] {
			r.t.Fatalf("the access report lacks the %s that serves %s to %s", kind, place, to)
		}
	}
	for _, it := range r.everything() {
		if !it.isFolder() && it.id != "" {
			follow("file link", it.place, "/f/"+it.id)
		}
		for user, level := range it.grants {
			if home := homeOf(it.place); home != "" && home != user && level != "" && level != "none" && user != r.gone {
				want = append(want, fmt.Sprint("grant ", it.place, " ", user))
			}
		}
	}
	for _, t := range r.attachments {
		follow("attachment", t.file.place(), t.url)
	}
	for _, address := range r.addresses {
		follow("edit address", address.file.place(), dir(address.url)+"/"+address.file.name)
	}
	r.same(got, append(want, r.openings()...), reportName("shared"))

	for _, a := range r.actors[1:len(people)] {
		for _, it := range where(r.files(), func(it item) bool { return homeOf(it.place) != "" && homeOf(it.place) != a.user }) {
			listed := slices.ContainsFunc(rows, func(row reportRow) bool {
				byRole := slices.ContainsFunc(r.rolesOf(a.user), func(role *role) bool { return row.To == "(role "+role.name+")" })
				return (row.To == a.user || byRole) && within(it.place, row.Path)
			})
			if !listed && a.client.Get("/"+it.place).Status == http.StatusOK {
				r.t.Fatalf("%s reads %s, and the shared report does not say how", a.user, it)
			}
		}
	}
}

type reportName string

func (name reportName) String() string { return "the " + string(name) + " report" }
