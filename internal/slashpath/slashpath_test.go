package slashpath

import "testing"

func TestWithin(t *testing.T) {
	for _, c := range []struct {
		path, folder string
		want         bool
	}{
		{"B", "B", true}, {"B/C", "B", true}, {"B", "", true}, {"", "", true}, {"/dav/", "/dav", true},
		{"Bx", "B", false}, {"B", "B/C", false}, {"", "B", false}, {"b/C", "B", false},
	} {
		if got := Within(c.path, c.folder); got != c.want {
			t.Errorf("Within(%q, %q) = %v", c.path, c.folder, got)
		}
	}
}

func TestParent(t *testing.T) {
	for path, want := range map[string]string{"B/C/d": "B/C", "B": "", "": ""} {
		if got := Parent(path); got != want {
			t.Errorf("Parent(%q) = %q; want %q", path, got, want)
		}
	}
}
