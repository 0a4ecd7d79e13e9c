package model

import (
	"net/http"
	"slices"
	"time"

	"roledav/internal/lab/drive"
)

// rewind has somebody spoil what they can in a folder, and the admin take it back.
// Each file is then as it was, with its record, and only its history tells.
func (r *run) rewind(a *actor) {
	folder := r.someFolder(a, "folder.write")
	r.advance(pause)
	body := drive.Object{"path": r.address(folder.place), "to": r.d.Now().Format(time.RFC3339), "by": r.account(a.user)}
	r.advance(pause)
	r.expire()
	if r.gate(a) != 0 || a.user == admin {
		return
	}
	r.touch(folder.place)
	overwritten, harms := map[*node]string{}, 0
	for _, it := range where(folder.all(), func(it item) bool { return !it.isFolder() && it.content != "" && r.sees(a, it) }) {
		if harms == 3 || len(r.locksOn(it.place)) > 0 {
			continue
		}
		var q request
		renamed := it.parent.place() + "/" + r.marker("file") + it.name[len(it.name)-4:]
		switch harm := r.oneOf("overwrite delete rename"); {
		case harm == "overwrite" && r.mayStore(a, it, "file.write"):
			overwritten[it.node] = r.marker("text")
			q = r.dav(http.MethodPut, it.place, overwritten[it.node])
		case harm == "delete" && r.may(a, it, "file.delete"):
			q = r.dav(http.MethodDelete, it.place, "")
		case harm == "rename" && r.mayCarry(a, "file.rename", it, renamed) && r.fitsEveryRole(a, renamed) && !r.moveChangesOwner:
			q, it.former = r.davTo("MOVE", it.place, renamed), append(it.former, renamed[len(dir(renamed))+1:])
		default:
			continue
		}
		harms++
		r.ask(a, q, success(http.StatusCreated, http.StatusNoContent))
		r.excuse(r.root, renamed)
	}
	// Not even the one who did it may undo it, or see the plan.
	body["dry_run"] = r.chance(50)
	r.ask(a, r.api(http.MethodPost, "/rewind", body), success().need(false))
	for _, body["dry_run"] = range []bool{true, false} {
		answer := r.ask(r.root, r.api(http.MethodPost, "/rewind", body), success(http.StatusOK))
		if steps := drive.Items[drive.Item](answer); len(steps) != harms {
			r.t.Fatalf("%s, want %d steps", answer, harms)
		}
	}
	for n, spoilt := range overwritten {
		// Whether the content that came back is also still a version is not specified.
		if len(r.root.client.Versions("/"+n.place())) == len(n.versions)+2 {
			n.versions = slices.Insert(n.versions, 0, &version{content: n.content})
		}
		n.versions = slices.Insert(n.versions, 0, &version{content: spoilt})
		r.touch(n.place())
	}
	if r.advance(pause); harms > 0 && len(r.visited(a.user)) > 0 {
		r.advance(time.Hour) // a guest who has deleted a file finds its folder for so long
	}
	r.expire()
}
