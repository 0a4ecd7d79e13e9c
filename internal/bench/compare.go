package main

import (
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/lab"
)

// A target is a server under load, with the URLs of the workloads' folder.
type target struct {
	name        string
	url, tlsURL string // either may be empty
	pids        []int  // only of a roledav
}

// A result is the medians of one workload on one target. It is zero where the workload does not fit the target.
type result struct {
	rate float64
	cpu  time.Duration // that the server spends on one operation
}

// compare runs the workloads on roledav and its peers.
func (b *bench) compare() error {
	targets, err := b.startTargets(
		slices.ContainsFunc(b.workloads, func(w workload) bool { return !w.tls }),
		slices.ContainsFunc(b.workloads, func(w workload) bool { return w.tls }))
	if err != nil {
		return err
	}
	results, err := b.measure(targets)
	if err != nil {
		return err
	}
	b.printRates(targets, results)
	b.printCosts(targets, results)
	if !b.runs("put4k") {
		return nil
	}
	limit, err := b.diskLimit(32)
	if err != nil {
		return err
	}
	fmt.Printf("The disk itself takes %.0f durable 4 KiB files a second from 32 writers. Only roledav waits for it.\n", limit)
	return nil
}

// startTargets starts this roledav, the baseline if there is one, and the peers.
func (b *bench) startTargets(plain, tls bool) (targets []target, err error) {
	ldap := lab.NewSlapd(b)
	for _, ours := range []struct{ name, binary string }{{"roledav", b.binary}, {"baseline", b.baseline}} {
		if ours.binary == "" {
			continue
		}
		t := target{name: ours.name}
		for _, kind := range []struct {
			wanted, tls bool
			url         *string
		}{{plain, false, &t.url}, {tls, true, &t.tlsURL}} {
			if !kind.wanted {
				continue
			}
			p := &product{binary: ours.binary, tls: kind.tls}
			if err := b.startProduct(p, ldap); err != nil {
				return nil, err
			}
			if err := p.populate(); err != nil {
				return nil, err
			}
			*kind.url, t.pids = p.url("/dav/B"), append(t.pids, p.pid)
		}
		targets = append(targets, t)
	}
	if len(b.peers) == 0 {
		return targets, nil
	}
	files := b.TempDir()
	if err := b.populate(files); err != nil {
		return nil, err
	}
	for _, name := range b.peers {
		t, err := b.startPeer(name, files, ldap)
		if err != nil {
			return nil, err
		}
		targets = append(targets, t)
	}
	return targets, nil
}

// measure returns a result for each workload and target. The targets take turns, and
// another one begins each round, so that a busy moment of the machine does not fall on one of them.
func (b *bench) measure(targets []target) ([][]result, error) {
	for _, t := range targets {
		if err := b.verify(t); err != nil {
			return nil, fmt.Errorf("%s: %w", t.name, err)
		}
	}
	results := make([][]result, len(b.workloads))
	for i, w := range b.workloads {
		progress("%s", w.name)
		rates, costs := make([][]float64, len(targets)), make([][]time.Duration, len(targets))
		for round := range b.rounds {
			for turn := range targets {
				j := (round + turn) % len(targets)
				t := targets[j]
				if !w.fits(t) {
					continue
				}
				syncDisks()
				before := t.cpuTime()
				s, err := w.run(b, t)
				if err != nil {
					return nil, fmt.Errorf("%s on %s: %w", w.name, t.name, err)
				}
				rates[j], costs[j] = append(rates[j], s.rate), append(costs[j], (t.cpuTime()-before)/time.Duration(s.operations))
			}
		}
		results[i] = make([]result, len(targets))
		for j := range targets {
			if rates[j] != nil {
				results[i][j] = result{median(rates[j]), median(costs[j])}
			}
		}
	}
	return results, nil
}

func (t target) cpuTime() (total time.Duration) {
	for _, pid := range t.pids {
		var spent unix.Timespec
		// The clock of another process, as clock_getcpuclockid(3) names it. One that has ended fails its workload.
		_ = unix.ClockGettime(int32(^pid<<3|2), &spent)
		total += time.Duration(spent.Nano())
	}
	return total
}

func (b *bench) printRates(targets []target, results [][]result) {
	head := []string{"per second"}
	for _, t := range targets {
		head = append(head, t.name)
	}
	rows := [][]string{append(head, "ratio", "target", "")}
	for i, w := range b.workloads {
		row := append([]string{w.name}, formatRates(results[i])...)
		if peer := slices.IndexFunc(targets, func(t target) bool { return t.name == w.peer }); peer >= 0 {
			ratio := results[i][0].rate / results[i][peer].rate
			row = append(row, fmt.Sprintf("%.2fx", ratio), fmt.Sprintf("%.2fx %s", w.aim, w.peer), verdict(ratio >= w.aim))
		}
		rows = append(rows, row)
	}
	printTable(rows...)
}

// printCosts shows processor time, which a busy machine disturbs far less than a rate.
func (b *bench) printCosts(targets []target, results [][]result) {
	rows := [][]string{{"processor time for one", "roledav"}}
	if b.baseline != "" {
		rows[0] = append(rows[0], targets[1].name, "ratio of times", "ratio of rates")
	}
	for i, w := range b.workloads {
		ours := results[i][0]
		row := []string{w.name, ours.cpu.Round(time.Microsecond).String()}
		if b.baseline != "" {
			old := results[i][1]
			row = append(row, old.cpu.Round(time.Microsecond).String(),
				fmt.Sprintf("%.2fx", ours.cpu.Seconds()/old.cpu.Seconds()), fmt.Sprintf("%.2fx", ours.rate/old.rate))
		}
		rows = append(rows, row)
	}
	printTable(rows...)
}

func formatRates(results []result) (cells []string) {
	for _, r := range results {
		if r.rate == 0 {
			cells = append(cells, "-")
		} else {
			cells = append(cells, fmt.Sprintf("%.2f", r.rate))
		}
	}
	return cells
}
