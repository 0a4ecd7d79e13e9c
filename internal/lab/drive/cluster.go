package drive

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"

	"roledav/internal/config"
	"roledav/internal/lab"
	"roledav/internal/server"
)

// With [lab.InCluster], a drive keeps its records in PostgreSQL. In this process it is then
// two servers, which take the requests in turn and write one audit log.

func (d *Drive) clusterSection(toml string) string {
	if !lab.InCluster() || d.options.Alone || hasLine(toml, `\[cluster\]`) {
		return ""
	}
	// No server is to be taken over because the machine is busy.
	return fmt.Sprintf("\n[cluster]\ndatabase = %q\ntakeover_after = \"2m\"\ndrain_time = \"0s\"\n", lab.NewDatabase(d.t))
}

func (d *Drive) peerConfig() *config.Config {
	cfg := *d.Config
	cfg.StateDir += "-peer"
	return &cfg
}

func (d *Drive) openPeer(opts server.Options) (err error) {
	if d.Config.Cluster != nil {
		d.Peer, err = server.New(d.peerConfig(), opts)
	}
	return err
}

func (d *Drive) closePeer() error {
	peer := d.Peer
	if d.Peer = nil; peer == nil {
		return nil
	}
	return peer.Close()
}

func (d *Drive) inTurn(first http.Handler) http.Handler {
	if d.Peer == nil {
		return first
	}
	handlers := [...]http.Handler{first, d.Peer}
	var requests atomic.Uint64
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handlers[requests.Add(1)%2].ServeHTTP(w, r) })
}

func (d *Drive) reloadServers() error {
	err := d.Server.Reload(d.Config)
	if d.Peer != nil {
		err = errors.Join(err, d.Peer.Reload(d.peerConfig()))
	}
	return err
}

// SweepIfCluster lets the servers of a cluster learn of each other's reads, which a single server shows at once.
func (d *Drive) SweepIfCluster() {
	if d.t.Helper(); d.Peer != nil {
		d.Sweep()
	}
}

func (d *Drive) sweepServers() error {
	err := d.Server.Sweep()
	if d.Peer != nil {
		err = errors.Join(err, d.Peer.Sweep())
	}
	return err
}
