package main

import (
	"fmt"
	"io"
	"slices"
	"time"

	"roledav/internal/lab"
)

// clusterAims are the shares of bbolt's rate that one server on PostgreSQL should reach.
var clusterAims = map[string]float64{"get4k": 0.5, "stat": 0.5, "list100": 0.5, "list10k": 0.5, "put4k": 0.4}

// A databaseMeter adds up what a server on PostgreSQL has cost.
type databaseMeter struct {
	server   *product
	postgres *lab.Postgres

	operations, roundTrips float64
	ours, theirs           time.Duration
}

func (m *databaseMeter) measure(work func() (operations int, err error)) error {
	const trips = "roledav_cluster_round_trips_total"
	c := newClient(reader)
	defer c.http.CloseIdleConnections()
	server, database := target{pids: []int{m.server.pid}}, target{pids: m.postgres.Processes()}
	before, err := m.server.metric(c, trips)
	if err != nil {
		return err
	}
	ours, theirs := server.cpuTime(), database.cpuTime()
	n, err := work()
	if err != nil {
		return err
	}
	m.ours, m.theirs = m.ours+server.cpuTime()-ours, m.theirs+database.cpuTime()-theirs
	after, err := m.server.metric(c, trips)
	m.operations, m.roundTrips = m.operations+float64(n), m.roundTrips+float64(after-before)
	return err
}

func (m *databaseMeter) cells() []string {
	each := func(d time.Duration) string {
		return (d / time.Duration(m.operations)).Round(100 * time.Nanosecond).String()
	}
	return []string{fmt.Sprintf("%.2f", m.roundTrips/m.operations), each(m.ours), each(m.theirs)}
}

// cluster compares one server on a local PostgreSQL with one on bbolt.
func (b *bench) cluster() error {
	ldap, postgres := lab.NewSlapd(b), lab.NewPostgres(b)
	alone, err := b.newFilledProduct(ldap)
	if err != nil {
		return err
	}
	member := &product{binary: b.binary, database: postgres.URL()}
	if err := b.startProduct(member, ldap); err != nil {
		return err
	}
	if err := member.populate(); err != nil {
		return err
	}
	targets := [...]target{{name: "bbolt", url: alone.url("/dav/B")}, {name: "postgresql", url: member.url("/dav/B")}}
	for _, t := range targets {
		if err := b.verify(t); err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
	}
	rows := [][]string{{"per second", "bbolt", "postgresql", "ratio", "target", "", "round trips", "roledav's time", "the database's"}}
	for _, w := range slices.DeleteFunc(slices.Clone(b.workloads), func(w workload) bool { return clusterAims[w.name] == 0 }) {
		progress("%s", w.name)
		var rates [len(targets)][]float64
		meter := &databaseMeter{server: member, postgres: postgres}
		for turn := range 2 * b.rounds {
			i := (turn + turn/2) % 2
			run := func() (int, error) {
				s, err := w.run(b, targets[i])
				rates[i] = append(rates[i], s.rate)
				return s.operations, err
			}
			if syncDisks(); i == 0 {
				_, err = run()
			} else {
				err = meter.measure(run)
			}
			if err != nil {
				return fmt.Errorf("%s on %s: %w", w.name, targets[i].name, err)
			}
		}
		lone, shared, aim := median(rates[0]), median(rates[1]), clusterAims[w.name]
		rows = append(rows, append([]string{w.name, fmt.Sprintf("%.0f", lone), fmt.Sprintf("%.0f", shared),
			fmt.Sprintf("%.2fx", shared/lone), fmt.Sprintf("%.2fx", aim), verdict(shared/lone >= aim)}, meter.cells()...))
	}
	printTable(rows...)
	return b.loneRequests(member, postgres)
}

// loneRequests shows what each kind of request costs when it shares no round trip with another.
func (b *bench) loneRequests(member *product, postgres *lab.Postgres) error {
	const n = 200
	const lock = `<lockinfo xmlns="DAV:"><lockscope><exclusive/></lockscope><locktype><write/></locktype></lockinfo>`
	c, rows := newClient(owner), [][]string{{"one client", "round trips", "roledav's time", "the database's"}}
	for _, kind := range []struct {
		name, method, file, body, to string
	}{
		{"PUT, new", "PUT", "a", string(smallBody), ""}, {"PUT, again", "PUT", "a", string(smallBody) + "x", ""},
		{"GET", "GET", "a", "", ""}, {"PROPFIND", "PROPFIND", "a", "", ""},
		{"COPY", "COPY", "a", "", "b"}, {"MOVE", "MOVE", "b", "", "c"}, {"DELETE", "DELETE", "c", "", ""}, {"LOCK", "LOCK", "a", lock, ""},
	} {
		meter := &databaseMeter{server: member, postgres: postgres}
		err := meter.measure(func() (_ int, err error) {
			for i := 0; i < n && err == nil; i++ {
				url := func(name string) string { return member.url(fmt.Sprintf("/dav/B/up/%s%d.txt", name, i)) }
				err = c.do(kind.method, url(kind.file), []byte(kind.body), io.Discard, "Depth", "0", "Destination", url(kind.to))
			}
			return n, err
		})
		if err != nil {
			return fmt.Errorf("%s: %w", kind.name, err)
		}
		rows = append(rows, append([]string{kind.name}, meter.cells()...))
	}
	printTable(rows...)
	return nil
}
