package dav

import (
	"net/http"
	"strings"

	"roledav/internal/files"
	"roledav/internal/refusal"
)

const maxIfTerms = 1000

var errBadIf = refusal.New(refusal.ErrBadRequest, "the If header is malformed")

// parseIf reads an If header (RFC 4918, section 10.4).
func parseIf(s string) (lists []files.IfList, err error) {
	tag, terms := "", 0
	for s = trimSpace(s); s != ""; s = trimSpace(s) {
		if s[0] == '<' {
			var ok bool
			if tag, s, ok = strings.Cut(s[1:], ">"); !ok || tag == "" {
				return nil, errBadIf
			}
		}
		rest, ok := strings.CutPrefix(trimSpace(s), "(")
		if !ok {
			return nil, errBadIf
		}
		list := files.IfList{Tag: tag}
		for s = trimSpace(rest); !strings.HasPrefix(s, ")") || len(list.Terms) == 0; s = trimSpace(s) {
			var term files.IfTerm
			if term, s, ok = cutIfTerm(s); !ok {
				return nil, errBadIf
			}
			if terms++; terms > maxIfTerms {
				return nil, refusal.New(refusal.ErrBadRequest, "the limit is %d conditions in an If header", maxIfTerms)
			}
			list.Terms = append(list.Terms, term)
		}
		lists, s = append(lists, list), s[1:]
	}
	return lists, nil
}

func cutIfTerm(s string) (term files.IfTerm, rest string, ok bool) {
	if len(s) >= 3 && strings.EqualFold(s[:3], "not") {
		term.Not, s = true, trimSpace(s[3:])
	}
	switch {
	case strings.HasPrefix(s, "<"):
		term.Token, rest, ok = strings.Cut(s[1:], ">")
		return term, rest, ok && term.Token != ""
	case strings.HasPrefix(s, "["):
		term.ETag, rest = cutETag(trimSpace(s[1:]))
		rest, ok = strings.CutPrefix(trimSpace(rest), "]")
		return term, rest, ok && term.ETag != ""
	}
	return term, s, false
}

// cutETag takes an entity tag from the front. One without quotes gets them.
func cutETag(s string) (etag, rest string) {
	if opaque := strings.TrimPrefix(s, "W/"); strings.HasPrefix(opaque, `"`) {
		if end := strings.IndexByte(opaque[1:], '"'); end >= 0 {
			n := len(s) - len(opaque) + end + 2
			return s[:n], s[n:]
		}
	}
	end := strings.IndexAny(s+",", ",] \t")
	if end == 0 {
		return "", s
	}
	return `"` + s[:end] + `"`, s[end:]
}

func trimSpace(s string) string { return strings.TrimLeft(s, " \t\r\n") }

// parseETags reads If-Match or If-None-Match. The result is nil only if the header is absent.
func parseETags(values []string) (etags []string) {
	for _, s := range values {
		if s = trimSpace(s); strings.TrimSpace(s) == "*" {
			return []string{"*"}
		}
		for s != "" {
			etag, rest := cutETag(s)
			if etags = append(etags, etag); etag == "" {
				rest = s[1:]
			}
			s = strings.TrimLeft(rest, ", \t")
		}
	}
	return etags
}

// parseConditions reads a request's conditions. NameOf turns a URL into a name.
func parseConditions(h http.Header, nameOf func(string) (string, error)) (*files.Conditions, error) {
	if h["If"] == nil && h["If-Match"] == nil && h["If-None-Match"] == nil && h["If-Unmodified-Since"] == nil {
		return nil, nil
	}
	c := &files.Conditions{Match: parseETags(h["If-Match"]), NoneMatch: parseETags(h["If-None-Match"])}
	c.UnmodifiedSince, _ = http.ParseTime(h.Get("If-Unmodified-Since")) // RFC 9110 has a bad date ignored
	var err error
	c.Lists, err = parseIf(strings.Join(h["If"], " "))
	for i := range c.Lists {
		if list := &c.Lists[i]; list.Tag != "" {
			name, err := nameOf(list.Tag)
			list.Name, list.Foreign = name, err != nil
		}
	}
	return c, err
}
