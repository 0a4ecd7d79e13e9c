package server_test

import (
	"testing"

	"roledav/internal/lab/drive"
)

const withLinks = drive.SideBySide + "\n[sharing]\npeople = \"domain\"\nlinks = true\n"

func TestALinkCountsOnlyAnswersThatHoldTheFirstByte(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, withLinks, drive.Options{})
	bob := d.As("bob")
	file := bob.Put("/B/a.txt", "the plan").Want(201).Header
	address := urlIn(bob.API("POST", "/links", drive.Object{"path": "/B/a.txt"})) + "/a.txt"
	downloads := func() int {
		return drive.Items[struct{ Downloads int }](bob.API("GET", "/links", nil))[0].Downloads
	}
	for _, c := range []struct {
		headers        []string
		status, counts int
		body           string
	}{
		{nil, 200, 1, "the plan"},
		{[]string{"Range: bytes=0-2"}, 206, 1, "the"},
		{[]string{"Range: bytes=4-"}, 206, 0, "plan"},
		{[]string{"Range: bytes=-100"}, 206, 1, "the plan"},
		{[]string{"Range: bytes=4-", `If-Range: "older"`}, 200, 1, "the plan"},
		{[]string{"If-Modified-Since: " + file.Get("Last-Modified")}, 304, 0, ""},
		{[]string{"If-None-Match: W/" + file.Get("ETag")}, 304, 0, ""},
		{[]string{`If-Match: "older"`}, 412, 0, ""},
	} {
		before := downloads()
		r := d.Visitor().Request("GET", address, nil, c.headers...).Want(c.status)
		if counted := downloads() - before; counted != c.counts || r.Body != c.body {
			t.Errorf("%q gave %q and counted %d, want %q and %d", c.headers, r.Body, counted, c.body, c.counts)
		}
	}
}
