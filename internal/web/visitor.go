package web

import (
	"net/http"

	"roledav/internal/visit"
)

// ShowVisitor draws a page for the visitor of a link.
func ShowVisitor(w http.ResponseWriter, status int, p *visit.Page) {
	s := &site{assets: loadAssets()}
	s.render(w, status, "visitor.html", page{Title: p.Title, Problem: sentence(p.Problem), Visit: p})
}
