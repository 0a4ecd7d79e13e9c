package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"roledav/authz"
	"roledav/internal/visit"
	"roledav/internal/web"
	"roledav/store"
)

func TestAnOutageOfTheRecordsIsNoWrongPassword(t *testing.T) {
	site := web.New(web.Options{Login: func(*http.Request, string, string) (authz.User, error) {
		return authz.User{}, fmt.Errorf("reading the password of ada: %w", store.ErrUnavailable)
	}})
	w := httptest.NewRecorder()
	site.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/login", nil))
	if w.Code != http.StatusServiceUnavailable || strings.Contains(w.Body.String(), "Wrong name") {
		t.Errorf("the form answers %d", w.Code)
	}
}

func TestAProblemMayBeginWithAnyLetter(t *testing.T) {
	w := httptest.NewRecorder()
	web.ShowVisitor(w, http.StatusForbidden, &visit.Page{Kind: visit.ProblemPage, Problem: "übersicht is closed"})
	if !strings.Contains(w.Body.String(), "Übersicht is closed.") {
		t.Error("the first letter was lost")
	}
}
