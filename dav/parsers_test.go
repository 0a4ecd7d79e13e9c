package dav

import (
	"encoding/xml"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strings"
	"testing"
	"time"

	"roledav/internal/download"
	"roledav/internal/files"
	"roledav/store"
)

func TestParseIf(t *testing.T) {
	got, err := parseIf(`</a> (<t:1> ["e]"]) (Not <DAV:no-lock>) <http://h/b>(not[W/"x"])`)
	want := []files.IfList{
		{Tag: "/a", Terms: []files.IfTerm{{Token: "t:1"}, {ETag: `"e]"`}}},
		{Tag: "/a", Terms: []files.IfTerm{{Not: true, Token: "DAV:no-lock"}}},
		{Tag: "http://h/b", Terms: []files.IfTerm{{Not: true, ETag: `W/"x"`}}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range []string{"(", "()", "(<>)", "</a>", "<t:1>)", "(<t:1>", "([])", "(Not)", "x", "(<a>) x"} {
		if lists, err := parseIf(bad); err == nil {
			t.Errorf("%q was read as %+v", bad, lists)
		}
	}
}

func FuzzIf(f *testing.F) {
	f.Add(`</a> (<t:1> ["e"]) (Not <DAV:no-lock>)`)
	f.Add(`([W/"a"]) ([b])`)
	f.Fuzz(func(t *testing.T, header string) {
		parseETags([]string{header})
		lists, err := parseIf(header)
		if err != nil {
			return
		}
		var again strings.Builder
		for _, list := range lists {
			if list.Tag != "" {
				again.WriteString("<" + list.Tag + "> ")
			}
			again.WriteString("(")
			for _, term := range list.Terms {
				if term.Not {
					again.WriteString("Not ")
				}
				if strings.Count(term.ETag, `"`) > 2 {
					return // an unquoted tag with a quote inside fits no file, and cannot be written
				}
				if term.Token != "" {
					again.WriteString("<" + term.Token + ">")
				} else {
					again.WriteString("[" + term.ETag + "]")
				}
			}
			again.WriteString(")")
		}
		if second, err := parseIf(again.String()); err != nil || !reflect.DeepEqual(lists, second) {
			t.Errorf("%q reads as %+v, but written out as %+v, %v", header, lists, second, err)
		}
	})
}

func FuzzTimeout(f *testing.F) {
	for _, seed := range []string{"", "Infinite, Second-4100000000", "Second-0", "second-99999999999999999999", "Second--1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, header string) {
		if got := parseTimeout(header); got < time.Second || got > maxLockTime {
			t.Errorf("%q gives %v", header, got)
		}
	})
}

func FuzzDestination(f *testing.F) {
	for _, seed := range []string{"/dav/B/x", "http://host/dav/B/../C/x", "//other/dav/x", "/dav/B%2f..", "/davx", "/dav/%2e%2e/x", "/dav/.roledav"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, header string) {
		r := &request{Request: &http.Request{Host: "host", URL: &url.URL{Path: "/dav/a"}}, prefix: "/dav"}
		name, err := r.nameOf(header)
		if err != nil {
			return
		}
		if strings.Count(name, "/") > strings.Count(header, "/") {
			t.Errorf("%q gained a separator: %q", header, name)
		}
		p, err := store.ParsePath(name)
		if err != nil {
			return
		}
		if s := "/" + p.String() + "/"; strings.Contains(s, "/../") || strings.Contains(s, "/.roledav/") || strings.Contains(s, "\x00") {
			t.Errorf("%q leads to %q", header, p)
		}
		back, err := r.nameOf(hrefOf("/dav/"+p.String(), false))
		if again, _ := store.ParsePath(back); err != nil || again != p {
			t.Errorf("the href of %q leads to %q, %v", p, back, err)
		}
	})
}

// Whatever the parser accepts must come back as well-formed XML with the same meaning.
func FuzzXML(f *testing.F) {
	f.Add([]byte(setOwn("flags", "view")))
	f.Add([]byte(`<D:propertyupdate xmlns:D="DAV:" xmlns:a="urn:a" xml:lang="de"><D:set><D:prop><a:x a:y="&quot;"><D:z xmlns:D="urn:d"/>&#13;<![CDATA[<]]></a:x><n xmlns=""/></D:prop></D:set></D:propertyupdate>`))
	f.Add([]byte(`<?xml version="1.0" encoding="ISO-8859-1"?><propfind xmlns="DAV:"><prop><a xmlns="` + "\xe4" + `"/></prop></propfind>`))
	f.Add([]byte(`<lockinfo xmlns="DAV:"><lockscope><shared/></lockscope><locktype><write/></locktype><owner>me</owner></lockinfo>`))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	f.Fuzz(func(t *testing.T, body []byte) {
		root, err := parseXML(body, "")
		if err != nil || root == nil {
			return
		}
		_, _ = parseQuery(root)
		_, _ = parseLockInfo(root)
		_, _ = parseEdits(root)
		for e := root; ; e = e.elements()[0] {
			written := "<D:prop " + declarations + ">" + e.String() + string(appendEmpty(nil, e.name)) + "</D:prop>"
			var err error
			for d := xml.NewDecoder(strings.NewReader(written)); err == nil; {
				_, err = d.Token()
			}
			if err != io.EOF { //nolint:errorlint // it is returned bare
				t.Fatalf("%q is written as %q: %v", body, written, err)
			}
			again, err := parseXML([]byte(e.String()), "")
			if err != nil || again.name != e.name || again.innerText() != e.innerText() {
				t.Fatalf("%q is written as %q: %v", body, e, err)
			}
			if len(e.elements()) == 0 {
				return
			}
		}
	})
}

func FuzzParseTime(f *testing.F) {
	f.Add("Mon, 1 Jan 2024 01:02:03 GMT")
	f.Add("1700000000.25")
	f.Fuzz(func(t *testing.T, text string) {
		if parsed, ok := parseTime(text); ok && (parsed.IsZero() || string(download.AppendISOTime(nil, parsed)) != parsed.UTC().Format(time.RFC3339)) {
			t.Errorf("%q is read as %v", text, parsed)
		}
	})
}
