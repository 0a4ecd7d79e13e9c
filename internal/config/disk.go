package config

import (
	"path/filepath"
	"strings"
)

func (c *Config) readDisk(top *table) {
	c.StateDir = top.diskPath("state_dir", "data/state")
	if c.AuditLog = top.textOrEmpty("audit_log", filepath.Join(c.StateDir, "audit.jsonl")); c.AuditLog != Stdout {
		c.AuditLog = top.absolute(c.AuditLog)
	}
	main := top.table("storage")
	c.Storage = Storage{
		Path:         main.diskPath("path", "data/files"),
		ReadOnly:     main.boolean("read_only", false),
		Sync:         main.boolean("sync", true),
		KeepTrash:    main.duration("keep_trash", 30*day),
		KeepVersions: main.count("keep_versions", 20),

		ProtectHistory: main.duration("protect_history", 0),
		HistoryQuota:   main.size("history_quota"),
		IgnoreCase:     main.boolean("ignore_case", false),
	}
	storages := []place{{main, "path", c.Storage.Path}}
	c.Storages = each(top, "storages", func(t *table) ExtraStorage {
		t.require("path", `"/srv/archive"`)
		s := ExtraStorage{Path: t.diskPath("path", ""), ReadOnly: t.boolean("read_only", false)}
		if t.key[1] == "" {
			t.refuse("path", "a storage needs a name, like [storages.archive]")
		} else if s.Path != "" {
			storages = append(storages, place{t, "path", s.Path})
		}
		return s
	})

	// What lies in a storage is served, and a file in two storages would have two sets of rights.
	private := []place{{top, "state_dir", c.StateDir}}
	if top.has("audit_log") && filepath.IsAbs(c.AuditLog) {
		private = append(private, place{top, "audit_log", c.AuditLog})
	}
	for i, storage := range storages {
		for _, p := range private {
			p.refuseInside(storage)
		}
		for j, other := range storages {
			if j > i || j < i && !inside(storage.path, other.path) {
				other.refuseInside(storage)
			}
		}
		if inside(c.File, storage.path) {
			storage.table.refuse("path", "%s holds this configuration file, which would be served; choose a folder of its own", storage.path)
		}
	}
}

// A place is a path on disk, with the key that named it.
type place struct {
	table      *table
	name, path string
}

func (p place) refuseInside(storage place) {
	if inside(p.path, storage.path) {
		p.table.refuse(p.name, "%s lies within [%s] (%s); keep the two side by side", p.path, p.table.spell(storage.table.key), storage.path)
	}
}

// inside reports whether path is folder or lies below it.
func inside(path, folder string) bool {
	const separator = string(filepath.Separator)
	return strings.HasPrefix(resolve(path)+separator, strings.TrimSuffix(resolve(folder), separator)+separator)
}

// resolve follows the symlinks in as much of a path as exists.
func resolve(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if dir := filepath.Dir(path); dir != path {
		return filepath.Join(resolve(dir), filepath.Base(path))
	}
	return path
}
