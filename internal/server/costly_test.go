package server_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"roledav/internal/admission"
	"roledav/internal/lab/drive"
)

// fillFolder puts n files of bea's into a folder, which her colleagues may view. Their names are long, to fill sockets soon.
func fillFolder(t *testing.T, d *drive.Drive, folder string, n int) (names []string) {
	t.Helper()
	for i := range n {
		names = append(names, fmt.Sprintf("%05d-%s.txt", i, strings.Repeat("x", 200)))
		d.WriteDisk(folder+"/"+names[i], "")
	}
	d.As("ada").API("POST", "/adopt", drive.Object{"path": folder, "owner": "bea", "flags": []string{"view"}}).OK()
	return names
}

const asksGzip = "Accept-Encoding: gzip"

func TestListingsAreCompressedForClientsThatAsk(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	fillFolder(t, d, "/B/wide", 1100)
	bob := d.As("bob")
	for _, request := range []string{"PROPFIND /dav/B/wide/", "GET /api/v1/files?path=/B/wide", "GET /api/v1/search?q=xxx", "GET /api/v1/openapi.json"} {
		method, target, _ := strings.Cut(request, " ")
		plain := bob.Request(method, target, nil, "Depth: 1", "Accept-Encoding: gzip;q=0, *").Want(200, 207)
		wantHeader(t, plain, "Content-Encoding", "")
		packed := bob.Request(method, target, nil, "Depth: 1", asksGzip).Want(200, 207)
		wantHeader(t, packed, "Content-Encoding", "gzip")
		z, err := gzip.NewReader(strings.NewReader(packed.Body))
		must(t, err)
		unpacked, err := io.ReadAll(z)
		if must(t, err); string(unpacked) != plain.Body || len(packed.Body) > len(plain.Body)/4 {
			t.Errorf("%s: %d bytes became %d, which unpack to %d", request, len(plain.Body), len(packed.Body), len(unpacked))
		}
	}
}

func TestSecretsAndContentsAreNeverCompressed(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	bob, text := d.As("bob").With(asksGzip), strings.Repeat(`{"a": "text"}`, 1000)
	bob.Put("/B/a.json", text+" ").Want(201)
	bob.Put("/B/a.json", text).Want(204)
	bob.Patch("/B/a.json", drive.Object{"flags": []string{"attach"}}).OK()
	attached := bob.Attach("/B/a.json", strings.Repeat("n", 2000))
	for _, r := range []*drive.Response{
		bob.Get("/B/a.json"),
		bob.Visit("/f/" + bob.File("/B/a.json").ID),
		bob.API("GET", "/versions/"+bob.Versions("/B/a.json")[0].ID+"/content", nil),
		bob.API("GET", "/archive?path=/B", nil),
		attached,
		bob.API("GET", "/attachments?path=/B/a.json", nil),
	} {
		wantHeader(t, r.OK(), "Content-Encoding", "")
	}
}

// startListing asks for a folder, and reads no more than the head of the answer.
func startListing(t *testing.T, d *drive.Drive, folder string) *http.Response {
	t.Helper()
	w := dial(t, d)
	_, err := narrowed(w.Conn, nil)
	must(t, err)
	w.send("PROPFIND /dav%s HTTP/1.1\r\nHost: x\r\nDepth: 1\r\n%s\r\n", folder, asBob)
	r, err := http.ReadResponse(w.answers, nil)
	must(t, err)
	t.Cleanup(func() { w.Close(); r.Body.Close() })
	return r
}

var listedName = regexp.MustCompile(`<D:displayname>([^<]*\.txt)<`)

func TestALargeFolderIsListedAsItIsRead(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	names, bea := fillFolder(t, d, "/B/wide", 2100), d.As("bea")
	if got := d.As("bob").Get("/B/wide").Want(200).Body; got != strings.Join(names, "\n")+"\n" {
		t.Errorf("a GET lists %d names of %d", strings.Count(got, "\n"), len(names))
	}

	// What changes in a part that has not been sent yet shows in it, and nobody waits for the reader.
	r := startListing(t, d, "/B/wide/") //nolint:bodyclose // at the end of the test
	bea.Patch("/B/wide/"+names[2048], drive.Object{"flags": []string{}}).OK()
	bea.Delete("/B/wide/" + names[2099]).Want(204)
	bea.Put("/B/wide/02060-new", "text").Want(201)
	body, err := io.ReadAll(r.Body)
	must(t, err)
	var got []string
	for _, match := range listedName.FindAllSubmatch(body, -1) {
		got = append(got, string(match[1]))
	}
	if want := slices.Concat(names[:2048], names[2049:2099]); !slices.Equal(got, want) || !bytes.HasSuffix(body, []byte("</D:multistatus>\n")) {
		t.Errorf("%d names were listed, and not the %d that bob sees", len(got), len(want))
	}
	bea.Get("/B/wide/02060-new").WantBody("text") // the listing did not take its record for a stray one

	r = startListing(t, d, "/B/wide/") //nolint:bodyclose // at the end of the test
	d.As("ada").Move("/B/wide", "/B/moved").Want(201)
	d.As("ada").Mkcol("/B/wide").Want(201)
	if _, err := io.ReadAll(r.Body); err == nil {
		t.Error("half a listing passed for a whole one")
	}
}

func TestUnreadListingsStopOnlyTheirOwnUser(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	fillFolder(t, d, "/B/wide", 1000)
	for range admission.AtOnce[admission.Listing] {
		if r := startListing(t, d, "/B/wide/"); r.StatusCode != http.StatusMultiStatus { //nolint:bodyclose // at the end of the test
			t.Fatal(r.Status)
		}
	}
	// One of these finds the queue full.
	answers := make(chan *http.Response, admission.MaxWaiting+1)
	for i := range cap(answers) {
		w := dial(t, d)
		w.send("%s /dav/B HTTP/1.1\r\nHost: x\r\nDepth: 1\r\n%s\r\n", []string{"PROPFIND", "GET"}[i%2], asBob)
		go func() {
			if r, err := http.ReadResponse(w.answers, nil); err == nil { //nolint:bodyclose // with the connection
				answers <- r
			}
		}()
	}
	select {
	case r := <-answers:
		if r.StatusCode != http.StatusTooManyRequests || r.Header.Get("Retry-After") == "" {
			t.Errorf("beyond the limit: %s, %v", r.Status, r.Header)
		}
	case <-time.After(time.Minute):
		t.Fatal("no request was refused")
	}
	d.As("bea").Do("PROPFIND", "/B/wide", "", "Depth: 1").Want(207)
	d.As("bob").Put("/B/a", "text").Want(201)
	d.As("bob").Do("PROPFIND", "/B/a", "", "Depth: 0").Want(207)
	d.As("bob").API("GET", "/archive?path=/B/a", nil).OK()
}
