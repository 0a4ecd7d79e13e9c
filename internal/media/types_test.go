package media

import "testing"

func TestTypesAgreeWithType(t *testing.T) {
	var types Types
	for _, name := range []string{"a.txt", "b.txt", "btxt", "b.txt.exe", "c.PDF", "c.pdf", "", "x.txt/plain", "plain", "y.txt/plain", "y.txt", "z.", "z.png"} {
		if got := types.Of(name); got != Type(name) {
			t.Errorf("%q is %s, want %s", name, got, Type(name))
		}
	}
}
