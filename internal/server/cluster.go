package server

import (
	"encoding/hex"
	"errors"
	"os"
	"slices"
	"time"

	"roledav/internal/config"
	"roledav/store"
)

// The labels that a server shows to the others of its cluster.
const (
	LabelHost    = "host"
	LabelListen  = "listen" // empty for a command that runs by itself
	LabelVersion = "version"
	LabelRules   = "rules"
)

func (s *Server) clusterOptions(cfg *config.Config) *store.Cluster {
	if cfg.Cluster == nil {
		return nil
	}
	host, _ := os.Hostname() // only for people to read
	return &store.Cluster{Database: cfg.Cluster.Database, TakeoverAfter: cfg.Cluster.TakeoverAfter, Labels: func() map[string]string {
		labels := map[string]string{LabelHost: host, LabelVersion: s.opts.Version, LabelRules: cfg.RulesDigest}
		if set := s.settings.Load(); set != nil {
			labels[LabelRules] = set.cfg.RulesDigest
		}
		if !s.opts.Command {
			labels[LabelListen] = cfg.Listen
		}
		return labels
	}}
}

// peers is what logins need to know of the other servers. It implements identity.Peers.
type peers struct{ store *store.Store }

func (p peers) Count() int {
	stats, _ := p.store.ClusterStats()
	return int(stats.Servers)
}

// usedTokens has the digests of Kerberos tokens, each with the time after which it is void anyway.
var usedTokens = store.NewTable[time.Time]("kerberos-tokens")

func (p peers) FirstUse(token []byte, remember time.Duration) (first bool, err error) {
	key := hex.EncodeToString(token)
	err = p.store.Update(func(tx *store.Tx) error {
		_, used, err := usedTokens.Get(tx, key)
		if first = !used; used || err != nil {
			return err
		}
		return usedTokens.Put(tx, key, p.store.Now().Add(remember))
	})
	return first, err
}

func (p peers) sweep() error {
	var rows []store.Row[time.Time]
	err := p.store.View(func(tx *store.Tx) (err error) {
		rows, err = usedTokens.Scan(tx, "")
		return err
	})
	rows = slices.DeleteFunc(rows, func(row store.Row[time.Time]) bool { return row.Value.After(p.store.Now()) })
	for batch := range slices.Chunk(rows, 1000) {
		if err != nil {
			break
		}
		err = p.store.Update(func(tx *store.Tx) (err error) {
			for _, row := range batch {
				err = errors.Join(err, usedTokens.Delete(tx, row.Key))
			}
			return err
		})
	}
	return err
}
