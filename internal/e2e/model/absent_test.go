package model

import (
	"fmt"
	"strings"

	"roledav/internal/lab/drive"
)

// compareWithAbsent repeats a request with a word changed to one that names nothing.
func (r *run) compareWithAbsent(a *actor, q request, answer *drive.Response, v *verdict) {
	r.t.Helper()
	swap := strings.NewReplacer(v.hidden, absentTwin(v.hidden)).Replace
	twin := request{q.method, swap(q.target), q.body, nil}
	// The same word may be part of a source that the actor does reach.
	if v.vacancy && (q.method == "COPY" || q.method == "MOVE") {
		twin.target = q.target
	}
	if source, to, found := strings.Cut(q.body, `"to":`); found && v.vacancy {
		twin.body = source + `"to":` + swap(to)
	} else if !strings.HasPrefix(q.body, "PK") {
		twin.body = swap(q.body)
	}
	for _, header := range q.headers {
		twin.headers = append(twin.headers, editHeader(header, swap))
	}
	other := r.send(a, twin)
	r.twins++
	if got, want := swap(withoutNonce(transcript(answer))), swap(withoutNonce(transcript(other))); got != want {
		r.t.Fatalf("%s: %s %s tells a hidden thing from an absent one\nhidden: %.1500s\nabsent: %.1500s", a, q.method, q.target, got, want)
	}
}

// absentTwin changes one character near the end, and keeps an id well formed.
func absentTwin(word string) string {
	at, with := len(word)-2, "2"
	if strings.HasPrefix(word, "~") || markerPattern.MatchString(word) {
		at, with = len(word)-1, "z"
	} else if word[at] == '2' {
		with = "3"
	}
	return word[:at] + with + word[at+1:]
}

func transcript(answer *drive.Response) string {
	var text strings.Builder
	fmt.Fprintln(&text, answer.Status)
	_ = answer.Header.WriteSubset(&text, map[string]bool{"Date": true}) // a Builder takes everything
	return text.String() + answer.Body
}

// withoutNonce takes out of a page what differs on every request.
func withoutNonce(text string) string {
	_, rest, found := strings.Cut(text, "'nonce-")
	if nonce, _, _ := strings.Cut(rest, "'"); found {
		return strings.ReplaceAll(text, nonce, "")
	}
	return text
}
