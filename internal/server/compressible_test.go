package server_test

import (
	"testing"

	"roledav/internal/lab/drive"
)

// A listing holds the ids of files, which are the addresses of their public links.
func TestAnotherSiteCannotHaveAListingCompressed(t *testing.T) {
	t.Parallel()
	d := drive.Start(t, drive.SideBySide, drive.Options{})
	fillFolder(t, d, "/B/wide", 10)
	for site, coding := range map[string]string{"same-origin": "gzip", "none": "gzip", "same-site": "", "cross-site": ""} {
		r := d.As("bob").Request("GET", "/api/v1/files?path=/B/wide", nil, asksGzip, "Sec-Fetch-Site: "+site).Want(200)
		wantHeader(t, r, "Content-Encoding", coding)
	}
}
