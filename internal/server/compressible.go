package server

import (
	"net/http"
	"strings"
)

// compressible names the answers that hold neither a secret nor a file's content. The length of
// a compressed answer tells what is in it to anybody who can also put some text there.
// So a route that is not named here is never compressed.
func compressible(x *exchange, r *http.Request) bool {
	switch {
	case x.route == routeDAV:
		return r.Method == "PROPFIND" // a lock's token serves only its holder
	case x.route != routeAPI || r.Method != http.MethodGet:
		return false
	}
	// The id of a file is the address of its link. Another site can make a browser ask, with its cached password or ticket.
	if site := r.Header.Get("Sec-Fetch-Site"); site == "cross-site" || site == "same-site" {
		return false
	}
	switch strings.TrimPrefix(r.URL.Path, "/api/v1") {
	case "/files", "/files/activity", "/search", "/recent", "/versions", "/trash", "/grants", "/locks", "/unregistered",
		"/permissions", "/labels", "/roles", "/openapi.json":
		return true
	}
	return false
}
