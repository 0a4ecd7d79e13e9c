package report

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

func written(t *testing.T, format Format, limit int, rows ...[]Cell) string {
	t.Helper()
	var out strings.Builder
	w := NewWriter(&out, format, limit, "name", "bytes", "can")
	for _, row := range rows {
		if err := w.Row(row...); err != nil && !errors.Is(err, ErrLimit) {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestEachFormatHasTheSameRows(t *testing.T) {
	rows := [][]Cell{{Text("a, \"b\"\n\x1b[2J"), Size(1500), Words([]string{"x", "y"})}, {Time(time.Unix(0, 0)), Count(7), Words(nil)}}
	for format, want := range map[Format]string{
		Table: "NAME                   BYTES  CAN\n\"a, \\\"b\\\"\\n\\x1b[2J\"   1.5 kB  x y\n1970-01-01T00:00:00Z       7\n",
		CSV:   "name,bytes,can\n\"a, \"\"b\"\"\n\x1b[2J\",1500,x y\n1970-01-01T00:00:00Z,7,\n",
		JSON: `{"items":[` + "\n" + `{"name":"a, \"b\"\n\u001b[2J","bytes":1500,"can":["x","y"]},` + "\n" +
			`{"name":"1970-01-01T00:00:00Z","bytes":7,"can":[]}` + "\n" + `],"truncated":false}` + "\n",
	} {
		if got := written(t, format, 0, rows...); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", format, got, want)
		}
	}
}

func TestNoTextBecomesAFormula(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+x": "'+x", "-x": "'-x", "@x": "'@x", " =x": "' =x", "\tx": "'\tx", "＝x": "'＝x", "a=b": "a=b", "": "", //nolint:gocritic // the space is the case
	} {
		records, err := csv.NewReader(strings.NewReader(written(t, CSV, 0, []Cell{Text(text), Count(-1), Words([]string{text})}))).ReadAll()
		if err != nil || !reflect.DeepEqual(records[1], []string{want, "-1", want}) {
			t.Errorf("%q is written as %q (%v)", text, records, err)
		}
	}
}

func TestANameThatIsNotUTF8StaysUsable(t *testing.T) {
	if got := written(t, JSON, 0, []Cell{Text("/B/B\xfccher"), Count(0), Words(nil)}); !strings.Contains(got, `"/B/B%FCcher"`) {
		t.Errorf("it is written as %s", got)
	}
}

func TestALimitIsToldOnlyIfItCutsSomethingOff(t *testing.T) {
	row := []Cell{Text("a"), Count(1), Words(nil)}
	for limit, want := range map[int]string{0: "2 false", 1: "1 true", 2: "2 false"} {
		var got struct {
			Items     []struct{}
			Truncated bool
		}
		if err := json.Unmarshal([]byte(written(t, JSON, limit, row, row)), &got); err != nil || fmt.Sprint(len(got.Items), got.Truncated) != want {
			t.Errorf("with the limit %d: %+v, %v; want %s", limit, got, err, want)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space") }

func TestRowsLeaveAsTheyComeAndAFailureStopsThem(t *testing.T) {
	for _, format := range []Format{Table, JSON, CSV} {
		w := NewWriter(fullDisk{}, format, 0, "name")
		var err error
		for i := 0; i < 20_000 && err == nil; i++ {
			err = w.Row(Text("a row of some length"))
		}
		if err == nil || w.Close() == nil {
			t.Errorf("%s: no write failed", format)
		}
	}
}
