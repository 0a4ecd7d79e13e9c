package model

import (
	"archive/zip"
	"io"
	"regexp"
	"slices"
	"strings"

	"roledav/internal/lab/drive"
)

var markerPattern = regexp.MustCompile(`[a-z]{3,}[0-9]{3,}q`)

// A watch collects the secrets in the answers of one step.
type watch struct {
	tokens  []string // the secrets that the server chose: ids of files, tokens of locks and links
	heard   []hearing
	excused map[*actor][]string // texts that an actor may hear in this step, whatever holds after it
}

type hearing struct {
	by      *actor
	secrets []string
	answer  *drive.Response
}

// markers returns the markers in a text. It is called on every answer, and a regexp is slow under -race.
func markers(text string) (found []string) {
	if strings.HasPrefix(text, "PK") {
		for _, e := range unpack(text) {
			found = slices.Concat(found, markers(e.name), markers(e.content))
		}
	}
	for end := 0; ; end++ {
		next := strings.IndexByte(text[end:], 'q')
		if next < 0 {
			return found
		}
		end += next
		digits := strings.TrimRight(text[:end], "0123456789")
		for _, kind := range markerKinds {
			if end-len(digits) >= 3 && strings.HasSuffix(digits, kind) {
				found = append(found, text[len(digits)-len(kind):end+1])
			}
		}
	}
}

var markerKinds = words("file dir text title note rootb rootc site blog pictures vault")

type entry struct{ name, content string }

// unpack returns the entries of a zip, or nothing if it is none.
func unpack(packed string) (entries []entry) {
	archive, err := zip.NewReader(strings.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil
	}
	for _, f := range archive.File {
		in, err := f.Open()
		if err != nil {
			return nil
		}
		content, err := io.ReadAll(in)
		if err != nil {
			return nil
		}
		entries = append(entries, entry{f.Name, string(content)})
	}
	return entries
}

// overhear notes the secrets in an answer that were not in the request.
func (r *run) overhear(a *actor, q request, answer *drive.Response) {
	asked, told := q.target+" "+strings.Join(q.headers, " "), transcript(answer)
	echoes := append(markers(asked), markers(q.body)...)
	found := markers(told)
	if strings.HasPrefix(answer.Body, "PK") {
		found = append(found, markers(answer.Body)...)
	}
	secrets := where(found, func(m string) bool { return !slices.Contains(echoes, m) })
	for _, token := range r.tokens {
		if strings.Contains(told, token) && !strings.Contains(asked+q.body, token) {
			secrets = append(secrets, token)
		}
	}
	if len(secrets) > 0 {
		r.heard = append(r.heard, hearing{a, secrets, answer})
	}
}

func (r *run) excuse(a *actor, texts ...string) { r.excused[a] = append(r.excused[a], texts...) }

// checkLeaks fails if anybody was told what they could know neither before the step nor after it.
func (r *run) checkLeaks() {
	r.t.Helper()
	allowed := map[*actor]string{}
	for _, h := range r.heard {
		if allowed[h.by] == "" {
			allowed[h.by] = strings.Join(append(r.knows(h.by), r.excused[h.by]...), " ")
		}
		for _, secret := range h.secrets {
			if !strings.Contains(allowed[h.by], secret) {
				r.t.Fatalf("%s must not learn of %s, but %s", h.by, secret, h.answer)
			}
		}
	}
	r.heard, r.excused = nil, map[*actor][]string{}
}

// knows returns all that an actor may learn.
func (w *world) knows(a *actor) (texts []string) {
	for _, it := range w.everything() {
		if !w.sees(a, it) {
			continue
		}
		texts = append(texts, w.name(it.place), it.id, it.title, it.note, it.content)
		if !it.isFolder() && w.may(a, it, "version.read") {
			for _, v := range it.versions {
				texts = append(texts, v.content)
			}
		}
	}
	for _, role := range w.rolesOf(a.user) {
		for _, p := range role.policies {
			// A refusal says where a policy applies, whether or not that folder exists.
			if folder := p.subtree + p.folder; a.findsWayTo(folder) {
				texts = append(texts, folder)
			}
		}
	}
	for _, d := range w.trash {
		for _, it := range d.all() {
			if w.seesInTrash(a, it) {
				texts = append(texts, w.name(it.place), it.id)
			}
		}
	}
	for _, u := range w.uploads {
		if u.reachedBy(a) {
			texts = append(texts, u.url, u.address)
		}
	}
	for _, l := range w.locks {
		if l.user == a.user {
			texts = append(texts, l.token)
		}
	}
	for _, l := range w.shares {
		if l.url != "" && a.key == nil && (a.user == l.maker || a.user == admin) {
			texts = append(texts, token(l.url))
		}
	}
	for _, t := range w.attachments {
		if w.manages(a, t) {
			texts = append(texts, token(t.url))
			if w.holds(t.file) && w.may(a, t.file.here(), "file.attach") {
				texts = append(texts, w.name(t.file.place()))
			}
		}
	}
	return texts
}

// token returns the secret in /a/TOKEN/name or /e/TOKEN/name.
func token(url string) string { return strings.Split(url, "/")[2] }
