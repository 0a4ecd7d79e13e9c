package control

import (
	"bytes"
	"encoding/gob"
	"io"
	"slices"
	"strings"
	"testing"
)

// A server of the first release ignores the fields that it does not know, so it must not know the command either.
func TestAnOlderServerDoesNotTakeADryRunForTheRealThing(t *testing.T) {
	released := []string{"adopt", "transfer"}
	for _, c := range []struct {
		Request
		understood bool
	}{
		{Request{Command: "adopt", Path: "B", User: "bob"}, true},
		{Request{Command: "adopt", DryRun: true}, false},
		{Request{Command: "adopt", FromDisk: true}, false},
		{Request{Command: "adopt", OwnersFile: "owners.csv"}, false},
		{Request{Command: "transfer", DryRun: true}, false},
		{Request{Command: "transfer", Path: "B/Sales"}, false},
		{Request{Command: "transfer"}, false}, // it would revive a leaver's links
	} {
		var sent bytes.Buffer
		_ = call(struct { // no answer comes
			io.Reader
			io.Writer
		}{strings.NewReader(""), &sent}, c.Request, Streams{})
		var got struct{ Command string }
		if err := gob.NewDecoder(&sent).Decode(&got); err != nil {
			t.Fatal(err)
		}
		if slices.Contains(released, got.Command) != c.understood || commands[got.Command] == nil {
			t.Errorf("%+v is sent as %q", c.Request, got.Command)
		}
	}
}
