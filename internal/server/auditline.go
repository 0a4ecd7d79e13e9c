package server

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"time"

	"roledav/internal/rawname"
)

// A line of the audit log.
type line struct {
	Time                         time.Time
	Action, Result, User, UserID string
	From                         netip.Addr
	Via, Path, To, File          string
	Detail, Reason               string
}

// appendJSON writes the line. Its keys are a promise to whoever parses it. Every
// download makes one, and encoding/json's reflection would take 5% of a small one's time.
func (l *line) appendJSON(b []byte) []byte {
	b = append(l.Time.AppendFormat(append(b, `{"time":"`...), time.RFC3339Nano), '"')
	b = appendField(b, "action", l.Action)
	b = appendField(b, "result", l.Result)
	b = appendField(b, "user", l.User)
	b = appendField(b, "user_id", l.UserID)
	if l.From.IsValid() {
		b = append(l.From.WithZone("").AppendTo(append(b, `,"from":"`...)), '"')
	}
	b = appendField(b, "via", l.Via)
	b = appendField(b, "path", l.Path)
	b = appendField(b, "to", l.To)
	b = appendField(b, "file", l.File)
	b = appendField(b, "detail", l.Detail)
	b = appendField(b, "reason", l.Reason)
	return append(b, "}\n"...)
}

// appendField leaves out an empty value.
func appendField(b []byte, key, value string) []byte {
	if value == "" {
		return b
	}
	b = append(append(append(b, `,"`...), key...), `":`...)
	for i := range len(value) {
		if c := value[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			return append(b, quoted(value)...)
		}
	}
	return append(append(append(b, '"'), value...), '"')
}

func quoted(value string) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(rawname.Escape(value)) // a string always can be
	return bytes.TrimSpace(b.Bytes())
}
