package server

import (
	"fmt"
	"net/http"
)

// probe answers /healthz and /readyz. Anybody may ask, so it names no server or path.
func (s *Server) probe(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	problem := ""
	if r.URL.Path == "/readyz" && s.draining.Load() {
		problem = "this server is stopping"
	} else if r.URL.Path == "/readyz" {
		err := s.store.Ping()
		if known := s.diskGone.Swap(err != nil); err != nil && !known {
			s.log.Error("not ready", "error", err)
		}
		if err != nil {
			problem = "the storage or its records cannot be read"
		} else if s.Identity().Ping(r.Context()) != nil { // identity logs it
			problem = "the directory cannot be reached"
		}
	}
	if problem != "" {
		http.Error(w, problem, http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintln(w, "ok")
}

// MetricsServer returns the server for metrics_listen, which asks for no login
// and serves nothing of the files.
func (s *Server) MetricsServer() *http.Server {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", s.metrics.handler)
	mux.HandleFunc("GET /healthz", s.probe)
	mux.HandleFunc("GET /readyz", s.probe)
	h := s.limited(mux)
	h.ReadTimeout, h.WriteTimeout = s.opts.IdleTimeout, s.opts.IdleTimeout
	return h
}

// Drain turns /readyz red, so that a load balancer sends no more requests. Those that come are still served.
func (s *Server) Drain() { s.draining.Store(true) }
