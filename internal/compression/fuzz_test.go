package compression

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
)

// On a header that follows the grammar of RFC 9110, Accepted agrees with that RFC. No other gets gzip unless it names it.
func FuzzAccepted(f *testing.F) {
	for _, seed := range []string{"gzip", "br;q=1.0, GZIP ; q=0.000, *", "*;q=0.5", "identity,,x-gzip;q=0.001", "gzip;q=NaN"} {
		f.Add(seed)
	}
	element := regexp.MustCompile(`^[ \t]*(?:([-*a-zA-Z0-9]+)(?:[ \t]*;[ \t]*[qQ]=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?))?)?[ \t]*$`)
	f.Fuzz(func(t *testing.T, header string) {
		got := Accepted(http.Header{"Accept-Encoding": {header}})
		if got && !strings.Contains(strings.ToLower(header), "gzip") && !strings.Contains(header, "*") {
			t.Fatalf("%q gets gzip", header)
		}
		wanted := map[string]bool{}
		for item := range strings.SplitSeq(header, ",") {
			m := element.FindStringSubmatch(item)
			if m == nil {
				return
			}
			coding := strings.Replace(strings.ToLower(m[1]), "x-gzip", "gzip", 1)
			if _, twice := wanted[coding]; twice && coding != "" {
				return
			}
			wanted[coding] = m[2] == "" || strings.Trim(m[2], "0.") != ""
		}
		want, named := wanted["gzip"]
		if got != (want || !named && wanted["*"]) {
			t.Fatalf("%q gives %t", header, got)
		}
	})
}
