package server

import "github.com/prometheus/client_golang/prometheus"

// clusterMetrics implements [prometheus.Collector]. A lone server has none of them.
type clusterMetrics struct{ s *Server }

func (clusterMetrics) Describe(chan<- *prometheus.Desc) {}

func (c clusterMetrics) Collect(out chan<- prometheus.Metric) {
	stats, inCluster := c.s.store.ClusterStats()
	if !inCluster {
		return
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	for _, m := range []struct {
		name, help string
		kind       prometheus.ValueType
		value      float64
	}{
		{"servers", "Servers that were alive at the latest heartbeat.", gauge, float64(stats.Servers)},
		{"log_position", "The latest commit that this server has seen.", gauge, float64(stats.Position)},
		{"connections", "Open connections to the database.", gauge, float64(stats.Connections)},
		{"connections_busy", "Connections to the database that are in use.", gauge, float64(stats.Busy)},
		{"pool_wait_seconds_total", "Time spent waiting for a connection.", counter, stats.PoolWait.Seconds()},
		{"round_trips_total", "Statements sent to the database.", counter, float64(stats.RoundTrips)},
		{"database_errors_total", "Statements that failed.", counter, float64(stats.Failures)},
		{"retries_total", "Transactions that ran again because another server came in between.", counter, float64(stats.Conflicts)},
		{"turns_total", "Times that the other servers were asked to wait, after retries or for a sweep.", counter, float64(stats.Turns)},
		{"takeovers_total", "Runs of stopped or silent servers that this one has taken over.", counter, float64(stats.Takeovers)},
		{"rejoins_total", "Times that this server's run ended and it joined again.", counter, float64(stats.Rejoins)},
		{"rewinds_total", "Times that the database was found to have lost commits.", counter, float64(stats.Rewinds)},
	} {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("roledav_cluster_"+m.name, m.help, nil, nil), m.kind, m.value)
	}
}
