package report

import (
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"roledav/internal/rawname"
)

// A text stays one cell in each format. It starts no formula in a spreadsheet, and steers no terminal.
func FuzzCells(f *testing.F) {
	for _, seed := range []string{"plain", " =1+1", "\t@x", "a,\"b\"\r\n-c", "＝1", "\x1b[2J\u202e\xff"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		write := func(format Format) string {
			var b strings.Builder
			w := NewWriter(&b, format, 0, "name", "size")
			if w.Row(Text(name), Count(-1)) != nil || w.Close() != nil {
				t.Fatal("it cannot be written")
			}
			return b.String()
		}
		want := rawname.Escape(name)
		var report struct{ Items []struct{ Name string } }
		if err := json.Unmarshal([]byte(write(JSON)), &report); err != nil || len(report.Items) != 1 || report.Items[0].Name != want {
			t.Fatalf("in JSON it is %q (%v)", write(JSON), err)
		}
		rows, err := csv.NewReader(strings.NewReader(write(CSV))).ReadAll()
		if err != nil || len(rows) != 2 || rows[1][1] != "-1" {
			t.Fatalf("in CSV it is %q (%v)", write(CSV), err)
		}
		cell, want := rows[1][0], strings.ReplaceAll(want, "\r\n", "\n") // as the reader does
		if cell != want && cell != "'"+want || strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
			t.Fatalf("in CSV it is %q", cell)
		}
		if table := write(Table); strings.Count(table, "\n") != 2 || strings.ContainsFunc(table, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Fatalf("in a table it is %q", table)
		}
	})
}
