package server_test

import (
	"testing"

	"roledav/internal/lab/drive"
)

func TestADocumentThatIsSetAsideIsServedUnderItsOwnName(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, withLinks, drive.Options{})
	bob := d.As("bob")
	bob.Put("/B/plan.pdf", "the plan").Want(201)
	addresses := map[string]string{
		"file link":  urlIn(bob.API("GET", drive.Query("/files", "path", "/B/plan.pdf"), nil)),
		"attachment": urlIn(bob.Attach("/B/plan.pdf", "wiki")),
		"share link": urlIn(bob.API("POST", "/links", drive.Object{"path": "/B/plan.pdf"})) + "/plan.pdf",
	}
	bob.Move("/B/plan.pdf", "/B/~WRL0001.tmp").Want(201)
	for kind, address := range addresses {
		t.Run(kind, func(t *testing.T) {
			r := bob.Request("GET", address, nil).Want(200)
			wantHeader(t, r, "Content-Type", "application/pdf")
			wantHeader(t, r, "Content-Disposition", `inline; filename="plan.pdf"; filename*=UTF-8''plan.pdf`)
		})
	}
	// WebDAV goes by the name that was asked for.
	if got := bob.Get("/B/~WRL0001.tmp").Want(200).Header.Get("Content-Type"); got == "application/pdf" {
		t.Errorf("the scratch name is served as %s", got)
	}
}
