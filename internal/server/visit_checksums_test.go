package server_test

import (
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

func TestAnUploadLinkHoldsAPutToItsChecksum(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, withLinks, drive.Options{})
	bob := d.As("bob")
	link := urlIn(bob.API("POST", "/links", drive.Object{"path": "/B", "mode": "upload"}))
	put := func(name, body, header string) *drive.Response {
		return d.Visitor().Request("PUT", link+"/"+name, strings.NewReader(body), header)
	}
	for name, header := range map[string]string{
		"a": "Content-MD5: kAFQmDzST7DWlj99KOF/cg==",
		"b": "OC-Checksum: SHA1:a9993e364706816aba3e25717850c26c9cd0d89d",
		"c": "Content-Digest: sha-256=:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=:",
		"d": "Repr-Digest: sha-256=:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0=:",
	} {
		put(name, "abd", header).Want(400).WantText("checksum")
		put(name, "abc", "Content-MD5: ?").Want(400).WantText("cannot be read")
		bob.Get("/B/" + name).Want(404)
		put(name, "abc", header).Want(201)
		bob.Get("/B/" + name).Want(200).WantText("abc")
	}
	bob.API("GET", "/links", nil).WantText(`"uploads":4`, `"bytes":12`)
}
