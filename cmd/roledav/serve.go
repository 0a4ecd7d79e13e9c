package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"roledav/internal/config"
	"roledav/internal/control"
	"roledav/internal/server"
)

func (p *program) serve() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Run the server",
		Long: `Run the server in the foreground. Each local account that has no password gets a
random one, which is printed once.

SIGHUP reloads the configuration and the certificates, and reopens the audit log.
SIGTERM or Ctrl-C lets running requests finish, for up to shutdown_timeout; a
second one stops them.`,
		Args: takes(0),
		RunE: runs(func(*cobra.Command, []string) error {
			d := &daemon{log: newLog(slog.LevelInfo), reload: make(chan os.Signal, 1), failed: make(chan error, 1)}
			slog.SetDefault(d.log)
			signal.Notify(d.reload, syscall.SIGHUP)
			signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not end the server
			cfg, err := p.load()
			if err != nil {
				return err
			}
			return d.run(cfg)
		}),
	}
}

// A daemon is a server with its listeners and signals.
type daemon struct {
	log    *slog.Logger
	server *server.Server
	http   []*http.Server
	reload chan os.Signal
	failed chan error
}

func (d *daemon) run(cfg *config.Config) (err error) {
	for _, warning := range cfg.Warnings {
		d.log.Warn(warning)
	}
	ctx, release := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	defer release()
	main, metrics, err := listen(cfg)
	if err != nil {
		return err
	}
	defer raiseHeap()()
	if o := otherOwner(cfg.StateDir); o != nil {
		d.log.Info("running as the owner of state_dir", "uid", o.uid)
		if err := o.become(syscall.Setgid, syscall.Setuid); err != nil {
			return err
		}
	}
	if d.server, err = control.Open(ctx, cfg, server.Options{Log: d.log, Version: version()}); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.server.Close()) }()
	if err := d.firstPasswords(); err != nil {
		return err
	}
	socket, err := control.Listen(d.server, d.log)
	if err != nil {
		return err
	}
	drive := d.server.HTTPServer()
	suitThreads(drive)
	d.start(drive, main)
	d.start(d.server.MetricsServer(), metrics)
	announce(cfg, main[0].Addr(), metrics)
	notify("READY=1\nSTATUS=Serving")

	var sweeper sync.WaitGroup
	sweeping, stopSweeping := context.WithCancel(ctx)
	sweeper.Go(func() { d.sweep(sweeping, cfg.Storage.KeepTrash) })
	err = d.wait(ctx)
	stopSweeping()
	socket.Close()
	d.shutDown()
	socket.Wait()
	sweeper.Wait()
	return err
}

func (d *daemon) start(h *http.Server, listeners []net.Listener) {
	d.http = append(d.http, h)
	serve := h.Serve
	if h.TLSConfig != nil {
		serve = func(l net.Listener) error { return h.ServeTLS(l, "", "") }
	}
	for _, l := range listeners {
		go func() {
			select {
			case d.failed <- serve(server.Listener(l)):
			default:
			}
		}()
	}
}

func (d *daemon) wait(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-d.failed:
			return err
		case <-d.reload:
			notify("RELOADING=1")
			if d.server.ReloadFile() != nil {
				notify("READY=1\nSTATUS=Serving the previous configuration: the reload failed")
				continue
			}
			if err := d.firstPasswords(); err != nil {
				d.log.Error("a new account has no password", "error", err)
			}
			notify("READY=1\nSTATUS=Serving")
		}
	}
}

func (d *daemon) shutDown() {
	limit := d.server.Config().ShutdownTimeout
	ctx, release := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT)
	defer release()
	d.drain(ctx)
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	d.log.Info("stopping once the running requests have finished", "shutdown_timeout", limit)
	notify(fmt.Sprintf("STOPPING=1\nEXTEND_TIMEOUT_USEC=%d", (limit + 30*time.Second).Microseconds()))
	for _, h := range d.http {
		if h.Shutdown(ctx) != nil {
			d.log.Warn("cutting off the requests that are still running")
			h.Close()
		}
	}
}

// drain gives a load balancer time to see that this server of a cluster is leaving.
func (d *daemon) drain(ctx context.Context) {
	cluster := d.server.Config().Cluster
	if cluster == nil {
		return
	}
	d.server.Drain()
	d.log.Info("leaving the cluster: /readyz is red, and requests are still served", "drain_time", cluster.DrainTime)
	notify(fmt.Sprintf("STOPPING=1\nEXTEND_TIMEOUT_USEC=%d", (cluster.DrainTime + 30*time.Second).Microseconds()))
	select {
	case <-ctx.Done():
	case <-time.After(cluster.DrainTime):
	}
}

func (d *daemon) sweep(ctx context.Context, keepTrash time.Duration) {
	every := time.Minute
	if keepTrash > 0 {
		every = min(every, max(keepTrash/2, time.Second))
	}
	for {
		if err := d.server.Sweep(); err != nil {
			d.log.Error("housekeeping failed, and will be tried again", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(every):
		}
	}
}

// firstPasswords gives each local account without a password a random one. Where
// the output is the journal, that would leave it in a log, so it only says what to do.
func (d *daemon) firstPasswords() error {
	cfg := d.server.Config()
	if writesToJournal() {
		have, err := d.server.WithPassword()
		for name := range cfg.Identity.Local {
			if !slices.Contains(have, name) {
				d.log.Warn("a local account has no password yet", "run", fmt.Sprintf("roledav passwd %s --config %s", name, cfg.File))
			}
		}
		return err
	}
	var made map[string]string
	err := d.server.Store().Alone("first passwords", func() (err error) {
		made, err = d.server.Identity().EnsurePasswords()
		return err
	})
	if len(made) > 0 {
		fmt.Print("New passwords, shown only this once (`roledav passwd NAME` sets another):\n\n")
		for _, name := range slices.Sorted(maps.Keys(made)) {
			fmt.Printf("  %-12s %s\n", name, made[name])
		}
		fmt.Println()
	}
	return err
}

func announce(cfg *config.Config, addr net.Addr, metrics []net.Listener) {
	base := "http://"
	if cfg.TLS != nil {
		base = "https://"
	}
	switch tcp, _ := addr.(*net.TCPAddr); {
	case tcp == nil:
		base += "localhost"
	case tcp.IP.IsUnspecified():
		host, _ := os.Hostname() // only a hint
		base += net.JoinHostPort(host, fmt.Sprint(tcp.Port))
	default:
		base += tcp.String()
	}
	if cfg.PublicURL != nil {
		base = cfg.PublicURL.String()
	}
	text := fmt.Sprintf("Listening on %s\nMount %s/dav or open %s/ in a browser.\n", addr, base, base)
	for _, l := range metrics {
		text += fmt.Sprintf("Metrics are at http://%s/metrics\n", l.Addr())
	}
	fmt.Print(text)
}
