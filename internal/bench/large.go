package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"roledav/internal/lab"
)

// large measures a store with many registered files.
func (b *bench) large() error {
	if b.files < b.folder {
		return errors.New("-files must be at least -folder")
	}
	ldap := lab.NewSlapd(b)
	small, err := b.newFilledProduct(ldap)
	if err != nil {
		return err
	}
	large, err := b.newFilledProduct(ldap)
	if err != nil {
		return err
	}
	progress("writing %d files", b.files)
	if err := b.fillBulk(large); err != nil {
		return err
	}
	syncDisks()
	if err := b.longOperations(large); err != nil {
		return err
	}
	if err := b.quickOperations(large); err != nil {
		return err
	}

	b.workloads = slices.DeleteFunc(b.workloads, func(w workload) bool { return w.tls || w.name == "davfs" })
	rates, err := b.measure([]target{
		{name: "small", url: small.url("/dav/B"), pids: []int{small.pid}},
		{name: "large", url: large.url("/dav/B"), pids: []int{large.pid}},
	})
	if err != nil {
		return err
	}
	rows := [][]string{{"per second", "small store", "large store", "ratio", "target", ""}}
	for i, w := range b.workloads {
		ratio := rates[i][1].rate / rates[i][0].rate
		rows = append(rows, slices.Concat([]string{w.name}, formatRates(rates[i]), []string{fmt.Sprintf("%.2fx", ratio), "0.8x", verdict(ratio >= 0.8)}))
	}
	printTable(rows...)
	return nil
}

// fillBulk makes empty files: one folder of b.folder, and the rest by the thousand.
// The one with a name of its own sorts last, so that a search cannot stop early.
func (b *bench) fillBulk(p *product) error {
	if err := fill(p.disk("B/bulk/moving"), b.folder, 0); err != nil {
		return err
	}
	for left := b.files - b.folder; left > 0; left -= 1000 {
		if err := fill(p.disk(fmt.Sprintf("B/bulk/folder-%07d", left)), min(left, 1000), 0); err != nil {
			return err
		}
	}
	if err := os.Mkdir(p.disk("B/bulk/target"), 0o777); err != nil {
		return err
	}
	return os.WriteFile(p.disk("B/bulk/target/needle.txt"), nil, 0o666)
}

// longOperations times an administrator's work, and what it costs somebody else.
func (b *bench) longOperations(p *product) error {
	moved := p.url("/dav/B/bulk/target/moved/")
	rows := [][]string{{"", "took", "another's read: median", "p99", "longest", "write: median", "p99", "longest"}}
	for _, op := range []struct {
		name string
		run  func() error
	}{
		{"nothing", func() error { time.Sleep(time.Duration(b.seconds) * time.Second); return nil }},
		{fmt.Sprintf("adopt %d files", b.files), func() error { return p.adopt("B/bulk") }},
		{"fsck", func() error { return p.run("fsck") }},
		{fmt.Sprintf("move %d files", b.folder), func() error {
			return newClient(admin).do("MOVE", p.url("/dav/B/bulk/moving/"), nil, io.Discard, "Destination", moved)
		}},
	} {
		progress("%s", op.name)
		row, err := withBystander(p, op.run)
		if err != nil {
			return fmt.Errorf("%s: %w", op.name, err)
		}
		rows = append(rows, append([]string{op.name}, row...))
	}
	printTable(rows...)
	return newClient(reader).expectListing(moved, b.folder)
}

// withBystander runs op while a user in another root reads and writes, each on
// a connection of its own, so that a stalled write hides no stalled read.
func withBystander(p *product, op func() error) ([]string, error) {
	prefix := p.url(fmt.Sprintf("/dav/C/%d-", time.Now().UnixNano()))
	if err := newClient(bystander).put(prefix); err != nil {
		return nil, err
	}
	requests := []func(*client, int) error{
		func(c *client, _ int) error { return c.get(prefix, io.Discard) },
		func(c *client, n int) error { return c.put(fmt.Sprint(prefix, n)) },
	}
	times := make([][]time.Duration, len(requests))
	done := make(chan struct{})
	var group errgroup.Group
	for i, request := range requests {
		group.Go(func() error {
			c := newClient(bystander)
			for n := 0; ; n++ {
				took, err := timed(func() error { return request(c, n) })
				if err != nil {
					return err
				}
				times[i] = append(times[i], took)
				select {
				case <-done:
					return nil
				case <-time.After(10 * time.Millisecond):
				}
			}
		})
	}
	took, err := timed(op)
	close(done)
	if err := errors.Join(err, group.Wait()); err != nil {
		return nil, err
	}
	return slices.Concat([]string{fmt.Sprintf("%.2f s", took.Seconds())}, spread(times[0]), spread(times[1])), nil
}

// quickOperations times what must stay under a second.
func (b *bench) quickOperations(p *product) error {
	names := []string{"start-up, to the first download", "search: one file matches", "search: none does", "search: nearly all do"}
	ops := []func() error{
		func() error { p.start(); return newClient(reader).get(p.url("/dav/B/small.bin"), io.Discard) },
		func() error { return search(p, "EEDL", true) },
		func() error { return search(p, "haystack", false) },
		func() error { return search(p, "report", true) },
	}
	times := make([][]time.Duration, len(ops))
	for range b.rounds {
		p.process.Stop()
		for i, op := range ops {
			took, err := timed(op)
			if err != nil {
				return err
			}
			times[i] = append(times[i], took)
		}
	}
	var rows [][]string
	for i, name := range names {
		rows = append(rows, []string{name, ms(median(times[i])), "under 1 s", verdict(median(times[i]) < time.Second)})
	}
	printTable(rows...)
	return nil
}

func search(p *product, query string, finds bool) error {
	var body bytes.Buffer
	if err := newClient(reader).get(p.url("/api/v1/search?q="+url.QueryEscape(query)), &body); err != nil {
		return err
	}
	var found struct{ Items []json.RawMessage }
	if err := json.Unmarshal(body.Bytes(), &found); err != nil {
		return err
	}
	if finds != (len(found.Items) > 0) {
		return fmt.Errorf("the search for %q found %d files", query, len(found.Items))
	}
	return nil
}
