package server_test

import (
	"io"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

const (
	speaksTus  = "Tus-Resumable: 1.0.0"
	nineBytes  = "Upload-Length: 9"
	toFileInB  = "Upload-Metadata: path L0IvYQ=="
	uploadBody = "Content-Type: application/offset+octet-stream"
)

func TestRefusedLoginsToUploadsNameTheVersionOfTus(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, withLinks, drive.Options{})
	link := urlIn(d.As("bob").API("POST", "/links", drive.Object{"path": "/B", "mode": "upload", "password": "sesame"}))
	for endpoint, status := range map[string]int{"/api/v1/uploads": 401, link + "/.roledav/uploads": 401, "/s/ended/.roledav/uploads": 404} {
		wantHeader(t, d.Visitor().Request("POST", endpoint, nil, speaksTus, nineBytes, toFileInB).Want(status), "Tus-Resumable", "1.0.0")
	}
}

func TestARefusedPatchSaysWhenItsUploadExpires(t *testing.T) {
	t.Parallel()
	bob := drive.Start(t, drive.SideBySide, drive.Options{}).As("bob")
	made := bob.Request("POST", "/api/v1/uploads", nil, speaksTus, nineBytes, toFileInB).Want(201).Header
	r := bob.Request("PATCH", made.Get("Location"), strings.NewReader("abc"), speaksTus, uploadBody, "Upload-Offset: 3").Want(409)
	wantHeader(t, r, "Upload-Expires", made.Get("Upload-Expires"))
}

func TestAnUploadIsMadeByAnEmptyBodyOfUnknownLength(t *testing.T) {
	t.Parallel()
	bob := drive.Start(t, drive.SideBySide, drive.Options{}).As("bob")
	chunked := func(text string) io.Reader { return io.MultiReader(strings.NewReader(text)) }
	bob.Request("POST", "/api/v1/uploads", chunked("abc"), speaksTus, nineBytes, toFileInB).Want(415)
	wantHeader(t, bob.Request("POST", "/api/v1/uploads", chunked(""), speaksTus, nineBytes, toFileInB).Want(201), "Upload-Offset", "0")
}
