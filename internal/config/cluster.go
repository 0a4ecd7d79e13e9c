package config

import (
	"time"

	"roledav/internal/kv/pgkv"
)

// Cluster says how a server shares its records with others.
type Cluster struct {
	Database      string // may hold a password
	TakeoverAfter time.Duration
	DrainTime     time.Duration // between /readyz turning red and the listener closing
}

const leastTakeover = 500 * time.Millisecond

func (c *Config) readCluster(top *table) {
	t := top.table("cluster")
	if !t.given() {
		return
	}
	c.Cluster = &Cluster{
		Database:      t.secret("database"),
		TakeoverAfter: t.duration("takeover_after", 10*time.Second),
		DrainTime:     t.duration("drain_time", 5*time.Second),
	}
	key := "database"
	if t.has("database_file") {
		key = "database_file"
	}
	if c.Cluster.Database != "" {
		if err := pgkv.CheckAddress(c.Cluster.Database); err != nil {
			t.refuse(key, "%v", err)
		}
	} else if !t.has("database_file") {
		t.require("database", `"postgres://roledav@db1,db2/roledav?target_session_attrs=read-write"`)
	}
	if c.Cluster.TakeoverAfter < leastTakeover {
		t.refuse("takeover_after", `must be at least %s, like "10s"`, leastTakeover)
	}
}
