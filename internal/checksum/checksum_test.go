package checksum

import (
	"io"
	"net/http"
	"strings"
	"testing"
)

// The checksums of "abc".
const (
	md5Hex    = "900150983cd24fb0d6963f7d28e17f72"
	sha1Hex   = "a9993e364706816aba3e25717850c26c9cd0d89d"
	sha256B64 = "ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0="
)

func parse(lines string) (*Verifier, error) {
	h := http.Header{}
	for line := range strings.Lines(lines) {
		name, value, _ := strings.Cut(line, ":")
		h.Add(name, strings.TrimSpace(value))
	}
	return Parse(h)
}

func verify(t *testing.T, header, body string) (Kept, error) {
	t.Helper()
	v, err := parse(header)
	if v == nil {
		t.Fatalf("%s: no verifier: %v", header, err)
	}
	_, _ = io.WriteString(v, body) // it never fails
	return v.Verify()
}

func TestEachFormTellsRightFromWrong(t *testing.T) {
	for _, header := range []string{
		"Content-MD5: kAFQmDzST7DWlj99KOF/cg==", "Content-MD5: kAFQmDzST7DWlj99KOF/cg", "Content-MD5: " + md5Hex,
		"OC-Checksum: SHA1:" + sha1Hex, "OC-Checksum: md5:" + strings.ToUpper(md5Hex), "OC-Checksum: Adler32:24d0127",
		"OC-Checksum: SHA1:" + sha1Hex + " MD5:" + md5Hex + " ADLER32:024d0127",
		"OC-Checksum: SHA3-256:3a985da74fe225b2045c172d6bd390bd855f086e3e9d525b46bfe24511431532",
		"Content-Digest: sha=:qZk+NkcGgWq6PiVxeFDCbJzQ2J0=:", "Content-Digest: adler=:Ak0BJw==:",
		"Content-Digest: sha-256=:" + sha256B64 + ":", "Repr-Digest: unixsum=:AAA=:, sha-256=:" + sha256B64 + ":;p=1",
	} {
		if kept, err := verify(t, header, "abc"); err != nil || string(kept.Append(nil)) != "SHA1:"+sha1Hex+" MD5:"+md5Hex {
			t.Errorf("%s: kept %s, %v", header, kept.Append(nil), err)
		}
		if kept, err := verify(t, header, "abd"); err == nil || kept != "" {
			t.Errorf("%s passes another body", header)
		}
	}
}

func TestOneWrongAmongRightOnes(t *testing.T) {
	_, err := verify(t, "Content-MD5: "+md5Hex+"\nOC-Checksum: MD5:"+md5Hex+"\nOC-Checksum: MD5:"+strings.Repeat("0", 32), "abc")
	if err == nil || !strings.Contains(err.Error(), "OC-Checksum") {
		t.Error(err)
	}
}

func TestMalformedAndUnknown(t *testing.T) {
	for _, header := range []string{"Content-MD5: ?", "Content-MD5: AAAA", "OC-Checksum: " + sha1Hex, "OC-Checksum: SHA1:", "OC-Checksum: SHA1:" + md5Hex, "Content-Digest: sha-256"} {
		if _, err := parse(header); err == nil {
			t.Errorf("%s is taken", header)
		}
	}
	for _, header := range []string{"", "OC-Checksum: ", "OC-Checksum: BLAKE3:00", "Content-Digest: crc32c=:AAAAAA==:"} {
		if v, err := parse(header); v != nil || err != nil {
			t.Errorf("%s: %v, %v", header, v, err)
		}
	}
}
