package config

import (
	"roledav/authz"
	"roledav/internal/saving"
)

// readSaving reads the names that an administrator adds to those of programs' temporary files.
func readSaving(t *table) (patterns map[authz.Kind][]string) {
	for _, list := range []struct {
		key  string
		kind authz.Kind
	}{{"scratch_files", authz.Scratch}, {"lock_files", authz.Companion}, {"swap_files", authz.Swap}, {"litter", authz.Litter}} {
		all := t.list(list.key)
		if len(all) > saving.MaxPatterns {
			t.refuse(list.key, "the limit is %d patterns", saving.MaxPatterns)
			continue
		}
		for _, pattern := range all {
			if err := saving.CheckPattern(list.kind, pattern); err != nil {
				t.refuseWord(list.key, pattern, "%q: %v", pattern, err)
			} else if patterns == nil {
				patterns = map[authz.Kind][]string{list.kind: {pattern}}
			} else {
				patterns[list.kind] = append(patterns[list.kind], pattern)
			}
		}
	}
	return patterns
}
