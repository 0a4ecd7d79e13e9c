package server

import (
	"net/http/httptest"
	"strings"
	"testing"
)

func TestWhichCallsOfTheAPIAreCostly(t *testing.T) {
	for request, want := range map[string]bool{
		"GET /api/v1/files?path=/B":                  true,
		"GET /api/v1/people?q=a":                     true,
		"PATCH /api/v1/files?path=/B&recursive=true": true,
		"PATCH /api/v1/files?path=/B/a":              false,
		"GET /api/v1/me":                             false,
	} {
		method, target, _ := strings.Cut(request, " ")
		if _, costly := costOf(&exchange{route: routeAPI}, httptest.NewRequestWithContext(t.Context(), method, target, nil)); costly != want {
			t.Errorf("%s is costly: %t", request, costly)
		}
	}
}
