package files

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"roledav/authz"
	"roledav/store"
)

// The keys of shares and of the temporary quota give back what was put in them, whatever a user's id holds.
func FuzzKeys(f *testing.F) {
	f.Add("local:a/b", int64(1_900_000_000_000), true, false)
	f.Add(strings.Repeat("0", 90), int64(0), false, true)
	f.Fuzz(func(t *testing.T, user string, n int64, folder, write bool) {
		n = max(n, 0)
		row := shareRow{ID: store.ID{1}.String(), Target: store.ID{2}, Folder: folder, By: user, User: user, Level: authz.Read}
		if n > 0 {
			row.Expires = time.UnixMilli(n)
		}
		if write {
			row.Level = authz.Write
		}
		var got received
		target, ok := got.parse(strings.TrimPrefix(row.recipientKey(), row.recipient()))
		if want := (received{id: row.ID, maker: user, level: row.Level, folder: folder, ends: n}); !ok || target != row.Target || got != want {
			t.Fatalf("%q is read as %+v", row.recipientKey(), got)
		}
		if _, ok := got.parse(user); ok && !strings.HasSuffix(user, got.maker) {
			t.Fatalf("%q is read as %+v", user, got)
		}
		start := tolerationKey(&store.Entry{Record: store.Record{Owner: user}})
		if gotStart, size := parseTolerationKey(fmt.Sprint(start, n)); gotStart != start || size != n {
			t.Fatalf("%s%d is read as %q and %d", start, n, gotStart, size)
		}
	})
}
