package casefold

import "testing"

func TestEqual(t *testing.T) {
	for _, same := range [][2]string{{"B/Report.DOCX", "b/report.docx"}, {"ÉTÉ", "e\u0301te\u0301"}, {"ΟΔΟΣ", "οδος"}, {"Отчёт", "ОТЧЁТ"}, {"\u212a", "k"}, {"É/K", "é/k"}, {"\xffA", "\xffa"}} {
		if !Equal(same[0], same[1]) {
			t.Errorf("%q is not %q", same[0], same[1])
		}
	}
	for _, other := range [][2]string{{"Maße", "Masse"}, {"İ", "i"}, {"ı", "I"}, {"é", "e"}, {"\xff", "\xfe"}, {"\xff", "\ufffd"}} {
		if Equal(other[0], other[1]) {
			t.Errorf("%q is %q", other[0], other[1])
		}
	}
}

// A path's key is the keys of its names, or a folder's would not be the beginning of its files'.
func TestKeysOfPathsAreMadeOfThoseOfNames(t *testing.T) {
	if got, want := Key("Kiss/É"), Key("Kiss")+"/"+Key("É"); got != want {
		t.Errorf("%q, want %q", got, want)
	}
}
