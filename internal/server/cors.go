package server

import (
	"net/http"
	"slices"
	"strings"

	"roledav/internal/slashpath"
)

// exposedHeaders are those that a WebDAV client needs, and that a browser hides from another site unless told.
const exposedHeaders = "Accept-Ranges, Allow, Content-Range, DAV, ETag, Lock-Token, Retry-After, X-OC-Mtime"

// allowOrigin opens the drive to a page of one of cors_origins, and reports whether it has answered the request.
//
// Such a page must send a password or a key itself. Access-Control-Allow-Credentials is never
// sent, so a browser adds no cookie, cached password or ticket to a request that could change or show anything.
func (x *exchange) allowOrigin(r *http.Request) (answered bool) {
	origins := x.set.cfg.CORSOrigins
	if len(origins) == 0 || !slashpath.Within(r.URL.Path, davPath) {
		return false
	}
	h, origin := x.Header(), r.Header.Get("Origin")
	h.Add("Vary", "Origin")
	if !slices.Contains(origins, origin) || origin == baseURL(r) || r.Header.Get("Sec-Fetch-Site") == "same-origin" {
		return false
	}
	h.Set("Access-Control-Allow-Origin", origin)
	if method := r.Header.Get("Access-Control-Request-Method"); r.Method == http.MethodOptions && method != "" {
		h.Set("Access-Control-Allow-Methods", method)
		if asked := r.Header.Values("Access-Control-Request-Headers"); asked != nil {
			h["Access-Control-Allow-Headers"] = asked
		}
		if r.Header.Get("Access-Control-Request-Private-Network") == "true" { // Chrome, from a public site to an intranet
			h.Set("Access-Control-Allow-Private-Network", "true")
		}
		h.Set("Access-Control-Max-Age", "600")
		x.WriteHeader(http.StatusNoContent)
		return true
	}
	h.Set("Access-Control-Expose-Headers", exposedHeaders)
	x.crossOrigin, r.Header = true, r.Header.Clone()
	r.Header.Del("Cookie")
	if scheme, _, _ := strings.Cut(r.Header.Get("Authorization"), " "); !strings.EqualFold(scheme, "Basic") && !strings.EqualFold(scheme, "Bearer") {
		r.Header.Del("Authorization")
	}
	return false
}
