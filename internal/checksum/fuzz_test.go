package checksum

import (
	"crypto/md5" //nolint:gosec // as in the package
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"testing"
)

// Whatever else a header holds, a claim that follows it is never lost: the body has it, or is refused.
func FuzzHeaders(f *testing.F) {
	f.Add(uint8(0), "900150983cd24fb0d6963f7d28e17f72", "abc")
	f.Add(uint8(1), "Adler32:24d0127 crc32:x", "abc")
	f.Add(uint8(2), "unknown=:AA==:;a=b, ", "")
	f.Add(uint8(3), "", "abc")
	f.Fuzz(func(t *testing.T, which uint8, other, body string) {
		name, md, sha := fields[int(which)%len(fields)].name, md5.Sum([]byte(body)), sha256.Sum256([]byte(body)) //nolint:gosec // the same
		claim := "sha-256=:" + base64.StdEncoding.EncodeToString(sha[:]) + ":"
		switch name {
		case "Content-MD5":
			claim = base64.StdEncoding.EncodeToString(md[:])
		case "OC-Checksum":
			claim = fmt.Sprintf("MD5:%X", md)
		}
		verify := func(content string, lines ...string) (Kept, error) {
			v, err := Parse(http.Header{http.CanonicalHeaderKey(name): lines})
			if err != nil {
				return "", err
			} else if v == nil {
				t.Fatalf("%s: %q claims nothing", name, lines)
			}
			_, _ = v.Write([]byte(content))
			return v.Verify()
		}
		want, _ := Of(strings.NewReader(body))
		if kept, err := verify(body, claim); err != nil || kept != want {
			t.Fatalf("%s: %s gives %x, %v", name, claim, kept, err)
		}
		if kept, err := verify(body, other, claim); err == nil && kept != want {
			t.Fatalf("after %q, it keeps %x", other, kept)
		}
		if _, err := verify(body+"x", other, claim); err == nil {
			t.Fatalf("after %q, another body passes", other)
		}
	})
}
