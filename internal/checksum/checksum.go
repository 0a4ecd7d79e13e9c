// Package checksum reads the checksums that clients send with an upload, holds a
// body to them, and gives the ones that are kept with a file. It knows nothing
// of files or of who may read them.
package checksum

import (
	"bytes"
	"crypto/md5"  //nolint:gosec // clients choose it, against damage and not against forgery
	"crypto/sha1" //nolint:gosec // the same
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"hash"
	"hash/adler32"
	"io"
	"net/http"
	"slices"
	"strings"
)

// algorithms are named in lower case with no hyphen.
var algorithms = map[string]func() hash.Hash{
	"md5": md5.New, "sha1": sha1.New, "sha256": sha256.New, "sha512": sha512.New,
	"sha3256": func() hash.Hash { return sha3.New256() },
	"adler32": func() hash.Hash { return adler32.New() },

	"sha": sha1.New, "adler": func() hash.Hash { return adler32.New() }, // as RFC 9530 names them
}

// fields are the headers that carry checksums, each as a list of an algorithm, a separator and a value.
var fields = []struct {
	name, separator, form string
	decode                func(string) ([]byte, error)
}{
	{"Content-MD5", "", "the MD5 in base64", fromBase64OrHex},        // RFC 1864
	{"OC-Checksum", ":", "like SHA1:HEX", fromHex},                   // rclone, ownCloud
	{"Content-Digest", "=", "like sha-256=:BASE64:", fromStructured}, // RFC 9530
	{"Repr-Digest", "=", "like sha-256=:BASE64:", fromStructured},    // the same, as a PUT is always the whole file
}

// fromHex puts back the zeros that ownCloud's client drops from the front of an Adler-32.
func fromHex(s string) ([]byte, error) {
	return hex.DecodeString(strings.Repeat("0", max(2*adler32.Size-len(s), 0)) + s)
}

func fromBase64(s string) ([]byte, error) {
	return base64.RawStdEncoding.DecodeString(strings.TrimRight(s, "="))
}

// fromBase64OrHex also takes what md5sum prints, as scripts often send it.
func fromBase64OrHex(s string) ([]byte, error) {
	if len(s) == 2*md5.Size {
		return hex.DecodeString(s)
	}
	return fromBase64(s)
}

func fromStructured(s string) ([]byte, error) {
	s, _, _ = strings.Cut(s, ";") // parameters
	return fromBase64(strings.Trim(s, ":"))
}

type expected struct {
	header, algorithm string
	sum               []byte
}

// A Verifier is written a content, and then tells whether it has the checksums that were claimed for it.
type Verifier struct {
	expected []expected
	hashes   map[string]hash.Hash
}

// newVerifier starts the two that are kept: rclone sends SHA-1, but compares MD5.
func newVerifier() *Verifier {
	return &Verifier{hashes: map[string]hash.Hash{"md5": algorithms["md5"](), "sha1": algorithms["sha1"]()}}
}

// Parse returns a verifier for the checksums in a request's header, or nil if it
// has none. It passes over an algorithm that it does not know, as RFC 9530 allows.
func Parse(h http.Header) (v *Verifier, err error) {
	for i, field := range fields {
		for _, item := range strings.FieldsFunc(strings.Join(h[canonical[i]], ","), func(r rune) bool { return r == ',' || r == ' ' || r == '\t' }) {
			algorithm, value, wellFormed := "md5", item, true
			if field.separator != "" {
				algorithm, value, wellFormed = strings.Cut(item, field.separator)
				algorithm = strings.ToLower(strings.ReplaceAll(algorithm, "-", ""))
			}
			start := algorithms[algorithm]
			if wellFormed && start == nil {
				continue
			}
			sum, err := field.decode(value)
			if !wellFormed || err != nil || len(sum) != start().Size() {
				return nil, fmt.Errorf("%s cannot be read; it must be %s", field.name, field.form)
			}
			if v == nil {
				v = newVerifier()
			}
			v.expected, v.hashes[algorithm] = append(v.expected, expected{field.name, algorithm, sum}), start()
		}
	}
	return v, nil
}

// canonical has the fields' names as net/http keeps them, so that a plain upload pays four look-ups and no more.
var canonical = func() (names []string) {
	for _, field := range fields {
		names = append(names, http.CanonicalHeaderKey(field.name))
	}
	return names
}()

func (v *Verifier) Write(b []byte) (int, error) {
	for _, h := range v.hashes {
		h.Write(b)
	}
	return len(b), nil
}

// Verify returns the checksums to keep, unless one that was claimed is wrong.
func (v *Verifier) Verify() (Kept, error) {
	if i := slices.IndexFunc(v.expected, func(c expected) bool { return !bytes.Equal(c.sum, v.hashes[c.algorithm].Sum(nil)) }); i >= 0 {
		return "", fmt.Errorf("the body does not have the checksum in %s", v.expected[i].header)
	}
	return Kept(v.hashes["md5"].Sum(v.hashes["sha1"].Sum(nil))), nil
}

// Kept is a content's SHA-1 and then its MD5, as bytes. It is empty if they are not known.
type Kept string

// Of reads a content to its end.
func Of(r io.Reader) (Kept, error) {
	v := newVerifier()
	if _, err := io.Copy(v, r); err != nil {
		return "", err
	}
	return v.Verify()
}

// Append appends the checksums as ownCloud writes them: "SHA1:HEX MD5:HEX".
func (k Kept) Append(b []byte) []byte {
	if len(k) != sha1.Size+md5.Size {
		return b
	}
	b = hex.AppendEncode(append(b, "SHA1:"...), []byte(k[:sha1.Size]))
	return hex.AppendEncode(append(b, " MD5:"...), []byte(k[sha1.Size:]))
}
