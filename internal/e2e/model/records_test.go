package model

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

// A change sets one part of a file's record.
type change struct {
	field, value string
	allowed      bool
	apply        func()
}

// someChange never picks the present value: whether that needs a permission is not specified.
func (r *run) someChange(a *actor, it item, field string) change {
	n := it.node
	if n == nil {
		n = &node{}
		it.node = n
	}
	other := func(present string, choices ...string) string {
		return pick(r.random, where(choices, func(c string) bool { return c != present }))
	}
	c := change{field: field}
	switch field {
	case "flags":
		c.value = other(strings.Join(n.flags, " "), "", "", "view", "attach", "view attach", "full", "view attach full")
		c.allowed, c.apply = r.may(a, it, "file.share"), func() { n.flags = words(c.value) }
	case "link":
		c.value = other(n.link, "", "private", "protected", "public")
		c.allowed, c.apply = r.may(a, it, "file.share"), func() { n.link = c.value }
	case "owner":
		c.value = other(n.owner, append(r.staff(), admin)...)
		c.allowed, c.apply = r.may(a, it, "file.chown"), func() { n.owner = c.value }
	case "title":
		c.value = r.marker("title")
		c.allowed, c.apply = r.may(a, it, "file.properties"), func() { n.title, n.former = c.value, append(n.former, c.value) }
	case "note":
		c.value = r.marker("note")
		c.allowed, c.apply = r.may(a, it, "file.properties"), func() { n.note = c.value }
	case "stage":
		c.value = other(n.stage, stages...)
		c.allowed, c.apply = r.mayLabel(a, it, c.value), func() { n.stage = c.value }
	}
	return c
}

var changePermissions = map[string]string{
	"flags": "file.share", "link": "file.share", "owner": "file.chown", "title": "file.properties", "note": "file.properties", "stage": "file.label",
}

// changing picks one change, or two that must both happen or neither.
func (r *run) changing(a *actor, fields string) (item, *verdict, []change) {
	field := r.oneOf(fields)
	it := r.someFile(a, changePermissions[field])
	changes := []change{r.someChange(a, it, field)}
	if second := r.oneOf(fields); second != field && r.chance(25) {
		changes = append(changes, r.someChange(a, it, second))
	}
	v := r.find(a, it.place, http.StatusOK)
	if !v.refused() {
		v.need(every(changes, func(c change) bool { return c.allowed }))
		v.undecided = unspecified(a, it)
	}
	r.touch(it.place)
	return it, v, changes
}

func (r *run) proppatch(a *actor) {
	it, v, changes := r.changing(a, "flags flags flags link owner note note")
	body := `<propertyupdate xmlns="DAV:">`
	for _, c := range changes {
		space, verb := "urn:roledav", "set"
		if c.field == "note" {
			space = "urn:example"
		}
		if c.field == "link" && c.value == "" {
			verb = "remove"
		}
		body += fmt.Sprintf(`<%[1]s><prop><%[2]s xmlns="%[3]s">%[4]s</%[2]s></prop></%[1]s>`, verb, c.field, space, c.value)
	}
	var headers []string
	// A lock guards content and dead properties. If it guarded the record, its holder could keep the owner from shutting them out.
	if r.sees(a, it) && slices.ContainsFunc(changes, func(c change) bool { return c.field == "note" }) {
		headers = r.unlocking(v, a, r.locksOn(it.place))
	}
	r.apply(it, r.ask(a, r.dav("PROPPATCH", it.place, body+"</propertyupdate>", headers...), v), changes)
}

func (r *run) patch(a *actor) {
	fields := "flags flags flags link owner title"
	if r.stages {
		fields += " stage stage stage stage"
	}
	it, v, changes := r.changing(a, fields)
	body := drive.Object{}
	for _, c := range changes {
		switch c.field {
		case "flags":
			body["flags"] = words(c.value)
		case "stage":
			body["labels"] = drive.Object{"stage": c.value}
		default:
			body[c.field] = c.value
		}
	}
	r.apply(it, r.ask(a, r.api(http.MethodPatch, drive.Query("/files", "path", r.address(it.place)), body), v), changes)
}

// apply makes the changes of one request as one step: only its outcome ends attachments.
func (r *run) apply(it item, answer *drive.Response, changes []change) {
	if answer == nil {
		return
	}
	if slices.ContainsFunc(changes, func(c change) bool { return c.field == "owner" }) {
		r.keepLinkEnded(it) // a link that the request sets comes after
	}
	for _, c := range changes {
		c.apply()
	}
	r.endAttachments(it.node)
}
