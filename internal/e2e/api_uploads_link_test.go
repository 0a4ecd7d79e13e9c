package e2e

import (
	"fmt"
	"testing"

	"roledav/internal/lab/drive"
)

func TestAResumableUploadThroughALink(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, sharingWith("domain"), drive.Options{})
	bob, visitor := d.As("bob"), d.Visitor()
	bob.Put("/B/scan.pdf", "bob's").Want(201)
	link, other := makeLink(bob, "/B", drive.Object{"mode": "upload", "max_bytes": 10}), makeLink(bob, "/B", drive.Object{"mode": "upload"})
	create := func(link apiItem, name string, length int) *drive.Response {
		return visitor.Request("POST", link.URL+tusParts, nil, tusVersion, tusTarget(name), fmt.Sprint("Upload-Length: ", length))
	}
	create(makeLink(bob, "/B", nil), "a", 1).Want(403)
	create(link, "../C/a", 1).Want(403)
	visitor.Request("GET", link.URL+tusParts, nil).Want(405)

	u := tusUpload{visitor, create(link, "scan.pdf", 8).Want(201).Header.Get("Location")}
	id := u.url[len(link.URL+tusParts):]
	u.patch(0, "abcd").Want(204)
	create(link, "more", 3).Want(507)
	drop(visitor, link.URL, "more", "123").Want(507)
	tusUpload{visitor, other.URL + tusParts + id}.do("HEAD").Want(404)
	tusUpload{bob, "/api/v1/uploads" + id}.do("HEAD").Want(404)
	own := tusStart(bob, "/B/own", 1)
	tusUpload{visitor, link.URL + tusParts + own.url[len("/api/v1/uploads"):]}.do("DELETE").Want(404)

	d.Restart()
	u.patch(4, "efgh").Want(204)
	bob.Get("/B/scan.pdf").WantBody("bob's")
	names := bob.Names("/B")
	wantEqual(t, "the files", len(names), 2)
	bob.Get("/B/" + names[0]).WantBody("abcdefgh")

	u = tusUpload{visitor, create(link, "late", 2).Want(201).Header.Get("Location")}
	u.patch(0, "a").Want(204)
	bob.API("DELETE", "/links/"+link.ID, nil).Want(204)
	u.patch(1, "b").Want(404)
	d.Sweep()
	wantEqual(t, "the parts", len(d.DiskNames(tusParts)), 0)
}
