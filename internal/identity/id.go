package identity

import (
	"encoding/hex"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-ldap/ldap/v3"
)

// hexPrefix marks an id whose value in the directory is not plain text, or could pass for another kind of id.
const hexPrefix = "hex:"

func (c *session) idAttributes() []string {
	if attribute := c.dir.cfg.IDAttribute; attribute != "" {
		return []string{attribute}
	}
	return c.dialect.ids
}

// idOf returns an entry's stable id, or "" if it shows none. Several values are
// none, since they come in no fixed order.
func (c *session) idOf(e *ldap.Entry) string {
	for _, attribute := range c.idAttributes() {
		if values := e.GetEqualFoldRawAttributeValues(attribute); len(values) == 1 && len(values[0]) > 0 {
			return formatID(attribute, values[0])
		}
	}
	return ""
}

func formatID(attribute string, raw []byte) string {
	id := string(raw)
	if strings.EqualFold(attribute, "objectGUID") {
		return formatGUID(raw)
	}
	if !utf8.ValidString(id) || !plausibleName(id) || strings.Contains(id, ":") {
		if id = hexPrefix + hex.EncodeToString(raw); len(id) > maxName {
			return ""
		}
	} else if slices.ContainsFunc(plainLDAP.ids, func(uuid string) bool { return strings.EqualFold(uuid, attribute) }) {
		return lower(id)
	}
	return id
}

// parseID undoes formatID.
func parseID(attribute, id string) (raw string, ok bool) {
	if strings.EqualFold(attribute, "objectGUID") {
		return parseGUID(id)
	}
	if digits, encoded := strings.CutPrefix(id, hexPrefix); encoded {
		b, err := hex.DecodeString(digits)
		return string(b), err == nil
	}
	return id, true
}

// withID returns the entries that have a stable id.
func (c *session) withID(id string) ([]*ldap.Entry, error) {
	var filters []string
	for _, attribute := range c.idAttributes() {
		if raw, ok := parseID(attribute, id); ok {
			filters = append(filters, equal(attribute, raw))
		}
	}
	if filters == nil {
		return nil, nil
	}
	entries, err := c.people(anyOf(filters...))
	// A server may ignore case or spaces, and a key must not pass to somebody whose id is only similar.
	return slices.DeleteFunc(entries, func(e *ldap.Entry) bool { return c.idOf(e) != id }), err
}
