package owners

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"

	"roledav/authz"
)

var smallSite = Site{
	User: func(login string) (authz.User, error) {
		if login != "ann" && login != "bob" {
			return authz.User{}, fs.ErrNotExist
		}
		return authz.User{ID: login, Name: login}, nil
	},
	Folder: func(text string) (string, error) {
		if path := strings.Trim(text, "/"); slices.Contains([]string{"A", "A/b c", "7"}, path) {
			return path, nil
		}
		return "", fs.ErrNotExist
	},
}

// Any table is read or refused as a mistake, and gives files only to somebody who is named on the line that does it.
func FuzzTable(f *testing.F) {
	for _, seed := range []string{
		"uid,login\n1001,ann\n=\"1002\",BOB\n", "sep=;\r\nOwners\r\n/A/b c;bob\r\n7;ann", "# note\nann\t1.001E+03\nA\t\n", "\xff\xfe1\x00|\x00a\x00n\x00n\x00", "\xe4,ann\r1 bob",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		table, err := Read(data, smallSite)
		if err != nil {
			if !errors.As(err, new(Mistake)) || strings.Count(err.Error(), "\n") >= maxMistakes {
				t.Fatalf("it is refused with %v", err)
			}
			return
		}
		possible, _ := encodings(data)
		text, _ := decode(data, possible[0]) // the names are ASCII, which every code page reads alike
		lines := strings.Split(strings.ToLower(text), "\n")
		check := func(key any, o owner) {
			if o.user.ID == "" || !strings.Contains(lines[o.line-1], o.user.Name) {
				t.Fatalf("the line %q gives %v to %q", lines[o.line-1], key, o.user.Name)
			}
		}
		for uid, o := range table.uids {
			check(uid, o)
		}
		for folder, o := range table.folders {
			check(folder, o)
		}
	})
}

// A uid comes back from each form in which a spreadsheet shows all its digits, and no other text gets digits that it lacks.
func FuzzUID(f *testing.F) {
	f.Add(uint32(1001), "1.001E+03")
	f.Add(uint32(1_000_000), "1’000,00")
	f.Add(uint32(1<<32-1), "4294967296")
	f.Fuzz(func(t *testing.T, uid uint32, text string) {
		plain, commas := fmt.Sprint(uid), humanize.Comma(int64(uid))
		for _, form := range []string{
			plain, "'" + plain, plain + ".00", plain + ",0", commas, commas + ".00", strings.ReplaceAll(commas, ",", "."), strings.ReplaceAll(commas, ",", "\u00a0"),
			strconv.FormatFloat(float64(uid), 'E', max(len(plain)-1, 1), 64),
		} {
			if got, ok := parseUID(form); !ok || got != uid {
				t.Fatalf("%q is read as %d, %t", form, got, ok)
			}
		}
		digits := strings.Map(func(r rune) rune {
			if r < '0' || r > '9' {
				return -1
			}
			return r
		}, text)
		ascii := !strings.ContainsFunc(text, func(r rune) bool { return r > '~' })
		if got, ok := parseUID(text); ok && ascii && !strings.Contains(digits, fmt.Sprint(got)) {
			t.Fatalf("%q is read as %d", text, got)
		}
	})
}
