package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
	"github.com/agnivade/levenshtein"
)

// A reader goes through one parsed file and gathers all that is wrong with it.
type reader struct {
	name     string // of the file, as the user gave it
	dir      string // what relative paths start from
	document map[string]any
	lines    lines
	tables   []*table // every one opened, the top first

	secrets, earlierSecrets map[string]string // by their files
	credentials             []string          // those of the files that systemd provides

	mistakes, warnings []remark
}

// A remark is a mistake or a warning.
type remark struct {
	key     key
	problem string

	// spoils is a key that this mistake kept from being read. To call that one
	// missing as well would only mislead.
	spoils key
}

func (r *reader) err() error {
	if len(r.mistakes) == 0 {
		return nil
	}
	causes := slices.DeleteFunc(slices.Clone(r.mistakes), func(m remark) bool {
		return m.spoils == nil && slices.ContainsFunc(r.mistakes, func(cause remark) bool {
			return cause.spoils != nil && strings.HasPrefix(m.key.and("").id(), cause.spoils.and("").id())
		})
	})
	return errors.New(strings.Join(r.describe(causes), "\n"))
}

// describe words remarks in the order of the file.
func (r *reader) describe(remarks []remark) (described []string) {
	slices.SortStableFunc(remarks, func(a, b remark) int { return cmp.Compare(r.lines.of(a.key), r.lines.of(b.key)) })
	for _, m := range remarks {
		place := r.name
		if line := r.lines.of(m.key); line > 0 {
			place += ":" + strconv.Itoa(line)
		}
		described = append(described, fmt.Sprintf("%s: %s: %s", place, r.spell(m.key), m.problem))
	}
	return slices.Compact(described)
}

// spell writes a key as the file would. It leaves indexes out: the line says more.
func (r *reader) spell(k key) string {
	var names toml.Key
	var value any = r.document
	for _, name := range k {
		if _, inList := asList(value); !inList {
			names = append(names, name)
		}
		value = children(value)[name]
	}
	return names.String()
}

// narrow returns the key of the place at or below k where word stands, which
// in a long list is not on k's own line.
func (r *reader) narrow(k key, word string) key {
	var value any = r.document
	for _, name := range k {
		value = children(value)[name]
	}
	if below, ok := find(value, word); ok {
		return k.and(below...)
	}
	return k
}

func find(value any, word string) (key, bool) {
	if text, ok := value.(string); ok {
		return nil, text == word
	}
	inside := children(value)
	if table, ok := value.(map[string]any); ok && table[word] != nil {
		return key{word}, true
	}
	for _, name := range slices.Sorted(maps.Keys(inside)) {
		if below, ok := find(inside[name], word); ok {
			return key{name}.and(below...), true
		}
	}
	return nil, false
}

// refuseUnknownKeys notes each key that nothing asked for.
func (r *reader) refuseUnknownKeys() {
	for _, t := range r.tables {
		for _, name := range slices.Sorted(maps.Keys(t.values)) {
			if slices.Contains(t.asked, name) {
				continue
			}
			m := remark{key: t.key.and(name), spoils: t.key.and(name), problem: "unknown key" + advice(name, t.asked)}
			_, isTable := t.values[name].(map[string]any)
			near := nearest(name, t.asked)
			switch {
			case r.settingAtTop(name) && !isTable && near == "" && safeAtTop(t.key, name):
				m.problem = "unknown key here; move it to the top of the file, above the first [table]"
			case r.settingAtTop(name) && !isTable && near == "":
				m.problem = fmt.Sprintf("unknown key here; it exists only for the whole server and everybody on it, not for [%s] alone", r.spell(t.key))
			case len(t.key) == 2 && t.key[0] == "users" && strings.HasPrefix(name, "pass"):
				m.problem = "passwords are not kept in this file; set one with: roledav passwd " + t.key[1]
			case near != "" && t.values[near] == nil:
				m.spoils = t.key.and(near)
			case isTable && len(t.key) == 2:
				m.spoils = t.key
				m.problem += fmt.Sprintf("; a name with a dot goes in quotes, like [%s]", toml.Key{t.key[0], t.key[1] + "." + name})
			}
			r.mistakes = append(r.mistakes, m)
		}
	}
}

// settingAtTop reports whether name is a key at the top of the file, and not one of its tables.
func (r *reader) settingAtTop(name string) bool {
	return slices.Contains(r.tables[0].asked, name) && !slices.ContainsFunc(r.tables, func(t *table) bool { return slices.Equal(t.key, key{name}) })
}

// safeAtTop reports whether a key that stands in a table can only have been meant
// for the whole server. In a table about some people or some files, such as a role,
// it may be meant for those alone, and at the top it would reach everybody.
func safeAtTop(table key, name string) bool {
	return slices.Contains([]string{"listen", "metrics_listen", "public_url", "state_dir", "shutdown_timeout"}, name) ||
		len(table) == 1 && slices.Contains([]string{"tls", "ldap", "kerberos", "oidc", "cluster"}, table[0])
}

// advice says what could stand in the place of an unknown word.
func advice(word string, known []string) string {
	if near := nearest(word, known); near != "" {
		return fmt.Sprintf("; did you mean %q?", near)
	}
	if len(known) == 0 {
		return "; none is defined"
	}
	return "; the choices are " + strings.Join(slices.Compact(slices.Sorted(slices.Values(known))), ", ")
}

// nearest returns the known word that word most likely stands for, or "" if none is near.
func nearest(word string, known []string) (near string) {
	word = strings.ToLower(word)
	least := max(2, len(word)/3) + 1
	for _, candidate := range known {
		if d := levenshtein.ComputeDistance(word, strings.ToLower(candidate)); d < least {
			near, least = candidate, d
		}
	}
	return near
}
