package server

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"roledav/store"
)

// methods are the values of the label "method", the most frequent first. A client
// may send any word, so the last stands for all others.
var methods = [...]string{
	"GET", "PROPFIND", "PUT", "HEAD", "OPTIONS", "LOCK", "UNLOCK", "MOVE", "DELETE", "PROPPATCH", "MKCOL", "COPY", "POST", "PATCH", "other",
}

// The causes of refusals.
const (
	refusedLogin = iota
	refusedRule
	refusedGuessing
	refusedOrigin
	refusedPlain
	refusedBusy
)

var causes = [...]string{"login", "rule", "guessing", "cross_origin", "plain_http", "busy"}

// metrics are the server's figures. What every request touches is found by index,
// because a look-up by label would cost more than the counting.
type metrics struct {
	s       *Server
	handler http.Handler

	inFlight       atomic.Int64
	requests       [len(methods)][600]atomic.Uint64 // by status; 0 is a request that was broken off
	durations      [len(methods)]prometheus.Observer
	received, sent prometheus.Counter
	refusals       [len(causes)]prometheus.Counter
	logins         *prometheus.CounterVec

	directory       *prometheus.HistogramVec
	directoryErrors *prometheus.CounterVec

	commits                 prometheus.Histogram
	changes, commitFailures prometheus.Counter

	auditLost, panics, sweepFailures prometheus.Counter
	reloadOK                         prometheus.Gauge
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	m, auto := &metrics{s: s, handler: promhttp.HandlerFor(registry, promhttp.HandlerOpts{})}, promauto.With(registry)
	count := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "roledav_" + name + "_total", Help: help}
	}
	seconds := func(name, help string) prometheus.HistogramOpts {
		return prometheus.HistogramOpts{Name: "roledav_" + name + "_duration_seconds", Help: help, Buckets: []float64{.001, .005, .025, .1, .5, 2.5, 10, 60}}
	}

	durations := auto.NewHistogramVec(seconds("request", "Time from a request's headers to the end of its answer."), []string{"method"})
	for i, method := range methods {
		m.durations[i] = durations.WithLabelValues(method)
	}
	m.received = auto.NewCounter(count("received_bytes", "Bytes of request bodies."))
	m.sent = auto.NewCounter(count("sent_bytes", "Bytes of response bodies."))
	refusals := auto.NewCounterVec(count("refusals", "Logins and requests that were refused."), []string{"cause"})
	for i, cause := range causes {
		m.refusals[i] = refusals.WithLabelValues(cause)
	}
	m.logins = auto.NewCounterVec(count("logins", "Logins that the cache did not answer."), []string{"result"})

	m.directory = auto.NewHistogramVec(seconds("directory", "Time taken by the directory."), []string{"operation"})
	m.directoryErrors = auto.NewCounterVec(count("directory_errors", "Operations that the directory did not answer."), []string{"operation"})
	for _, op := range []string{"connect", "search", "bind"} { // an alert needs the zero to see the first rise
		m.directory.WithLabelValues(op)
		m.directoryErrors.WithLabelValues(op)
	}

	m.commits = auto.NewHistogram(seconds("commit", "Time taken by a commit of the records."))
	m.changes = auto.NewCounter(count("commit_changes", "Changes committed. Concurrent ones share a commit."))
	m.commitFailures = auto.NewCounter(count("commit_errors", "Commits that failed."))
	m.auditLost = auto.NewCounter(count("audit_lost_lines", "Lines that could not be written to the audit log."))
	m.panics = auto.NewCounter(count("panics", "Requests that ended in a panic."))
	m.sweepFailures = auto.NewCounter(count("sweep_errors", "Rounds of housekeeping that failed."))
	m.reloadOK = auto.NewGauge(prometheus.GaugeOpts{Name: "roledav_config_reload_successful", Help: "0 if the last reload failed."})
	m.reloadOK.Set(1)
	auto.NewGauge(prometheus.GaugeOpts{Name: "roledav_build_info", Help: "The running version.", ConstLabels: prometheus.Labels{"version": s.opts.Version}}).Set(1)

	registry.MustRegister(m, clusterMetrics{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return m
}

func (m *metrics) served(method string, x *exchange, began time.Time) {
	i := slices.Index(methods[:], method)
	if i < 0 {
		i = len(methods) - 1
	}
	m.requests[i][min(x.status, len(m.requests[i])-1)].Add(1)
	m.durations[i].Observe(time.Since(began).Seconds())
	m.received.Add(float64(x.body.received))
	m.sent.Add(float64(x.sent))
	m.inFlight.Add(-1)
}

func (m *metrics) askedDirectory(op string, took time.Duration, err error) {
	m.directory.WithLabelValues(op).Observe(took.Seconds())
	if err != nil {
		m.directoryErrors.WithLabelValues(op).Inc()
	}
}

func (m *metrics) committed(changes int, took time.Duration, err error) {
	m.commits.Observe(took.Seconds())
	if err != nil {
		m.commitFailures.Inc()
	} else {
		m.changes.Add(float64(changes))
	}
}

var (
	requestsTotal = prometheus.NewDesc("roledav_requests_total", "Requests that were answered.", []string{"method", "code"}, nil)
	inFlight      = prometheus.NewDesc("roledav_requests_in_flight", "Requests under way.", nil, nil)
	storageUp     = prometheus.NewDesc("roledav_storage_up", "0 while a storage is away.", []string{"storage"}, nil)
	diskFree      = prometheus.NewDesc("roledav_disk_free_bytes", "Free space on a storage's disk.", []string{"storage"}, nil)
	diskSize      = prometheus.NewDesc("roledav_disk_size_bytes", "Size of a storage's disk.", []string{"storage"}, nil)
	certExpiry    = prometheus.NewDesc("roledav_certificate_expiry_timestamp_seconds", "When the server's certificate expires.", nil, nil)
)

// Describe implements [prometheus.Collector].
func (m *metrics) Describe(out chan<- *prometheus.Desc) {
	for _, d := range []*prometheus.Desc{requestsTotal, inFlight, storageUp, diskFree, diskSize, certExpiry} {
		out <- d
	}
}

// Collect implements [prometheus.Collector].
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	gauge := func(d *prometheus.Desc, value int64, labels ...string) {
		out <- prometheus.MustNewConstMetric(d, prometheus.GaugeValue, float64(value), labels...)
	}
	for i, method := range methods {
		for status := range m.requests[i] {
			if n := m.requests[i][status].Load(); n > 0 || i == 0 && status == http.StatusOK {
				out <- prometheus.MustNewConstMetric(requestsTotal, prometheus.CounterValue, float64(n), method, strconv.Itoa(status))
			}
		}
	}
	gauge(inFlight, m.inFlight.Load())
	set := m.s.settings.Load()
	for _, name := range append(slices.Collect(maps.Keys(set.cfg.Storages)), "") {
		top, _ := store.ParsePath(name) // the store has opened it
		if m.s.store.Reach(top) != nil {
			gauge(storageUp, 0, "/"+name)
			continue
		}
		gauge(storageUp, 1, "/"+name)
		if free, size, err := m.s.store.Space(top); err == nil {
			gauge(diskFree, free, "/"+name)
			gauge(diskSize, size, "/"+name)
		}
	}
	if set.certificate != nil && set.certificate.Leaf != nil {
		gauge(certExpiry, set.certificate.Leaf.NotAfter.Unix())
	}
}
