package dav

import (
	"regexp"
	"strings"
	"testing"

	"roledav/authz"
)

// A file by itself is described with no template.
func TestAListingDescribesEachFileAsARequestForItAloneDoes(t *testing.T) {
	s := newSite(t, authz.View)
	names := []string{"a.txt", "b.txt", "c.pdf", "d", "e.txt", "f.txt", "g.PNG", "h.txt"}
	for i, name := range names {
		s.want(201, []string{"bea", "bob"}[i/2%2], "PUT", "/B/"+name, strings.Repeat("x", i), "X-OC-Mtime", strings.Repeat("7", i+2))
	}
	s.want(207, "bea", "PROPPATCH", "/B/b.txt", setOwn("link", "public"))
	s.want(207, "bea", "PROPPATCH", "/B/e.txt", setOwn("flags", "full"))
	s.want(207, "bea", "PROPPATCH", "/B/f.txt", `<propertyupdate xmlns="DAV:"><set><prop><note xmlns="urn:x">f</note></prop></set></propertyupdate>`)
	s.want(207, "bob", "PROPPATCH", "/B/h.txt", setOwn("flags", ""))

	every := `<note xmlns="urn:x"/>`
	for name := range liveProps {
		if name.Local != "current-user-privilege-set" { // it leaves no two files alike
			every += `<` + name.Local + ` xmlns="` + name.Space + `"/>`
		}
	}
	response := regexp.MustCompile(`<D:response>.*</D:response>`)
	for _, body := range []string{"", `<propfind xmlns="DAV:"><propname/></propfind>`, `<propfind xmlns="DAV:"><prop>` + every + `</prop></propfind>`} {
		listed := response.FindAllString(s.want(207, "bob", "PROPFIND", "/B/", body, "Depth", "1"), -1)
		if len(listed) != 1+len(names) {
			t.Fatalf("the listing is %q", listed)
		}
		for i, name := range names {
			if alone := response.FindString(s.want(207, "bob", "PROPFIND", "/B/"+name, body, "Depth", "0")); listed[1+i] != alone {
				t.Errorf("in the listing:\n%s\nalone:\n%s", listed[1+i], alone)
			}
		}
	}
}
