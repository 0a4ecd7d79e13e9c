package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	pollEvery        = 5 * time.Second
	greedyConns      = 150
	greedyFolderSize = 50_000
)

// greedyScript asks for listings, with and without compression, searches and zips in turn.
const greedyScript = `local n = 0
function request()
  n = n + 1
  local h = {Authorization = wrk.headers.Authorization, Depth = "1"}
  if n % 2 == 0 then h["Accept-Encoding"] = "gzip" end
  if n % 30 == 0 then return wrk.format("GET", "/api/v1/archive?path=/B/wide", h) end
  if n % 30 == 1 then return wrk.format("GET", "/api/v1/search?q=haystack", h) end
  if n % 30 == 2 then return wrk.format("GET", "/api/v1/files?path=/B/wide&limit=10000", h) end
  return wrk.format("PROPFIND", "/dav/B/wide/", h)
end`

// fair has mounted clients poll, by turns alone and beside one greedy user.
func (b *bench) fair() error {
	b.wide, b.big = greedyFolderSize, 0
	p, _, members, err := b.startCrowd()
	if err != nil {
		return err
	}
	length := time.Duration(b.seconds) * pollEvery
	phases := []struct {
		name  string
		greed func() error
	}{
		{"no greedy user", func() error { return nil }},
		{fmt.Sprintf("%d listings that are never read", greedyConns), func() error { return p.askAndNeverRead(length) }},
		{fmt.Sprintf("%d listings, searches and zips at full speed", greedyConns), func() error {
			_, err := b.runWrk(p.url(""), greedyConns, length, greedyScript) // it is meant to be refused
			return err
		}},
	}
	times := make([][]time.Duration, len(phases))
	rows, err := p.watchMemory(500e6, time.Second, func() error {
		if _, err := poll(members, pollEvery); err != nil { // connects and logs in
			return err
		}
		for round := range b.rounds {
			progress("round %d of %d", round+1, b.rounds)
			for i, phase := range phases {
				var greedy errgroup.Group
				greedy.Go(phase.greed)
				more, err := poll(members, length)
				if err = errors.Join(err, greedy.Wait(), p.awaitIdle()); err != nil {
					return fmt.Errorf("with %s: %w", phase.name, err)
				}
				times[i] = append(times[i], more...)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	fmt.Printf("%d clients as %d users poll every %s. The greedy user's folder has %d files.\n", b.clients, b.users, pollEvery, b.wide)
	table := [][]string{{"the others, beside", "requests", "median", "p99", "longest", "ratio of p99", "target", ""}}
	for i, phase := range phases {
		row := slices.Concat([]string{phase.name, strconv.Itoa(len(times[i]))}, spread(times[i]))
		if ratio := percentile(times[i], 99).Seconds() / percentile(times[0], 99).Seconds(); i > 0 {
			row = append(row, fmt.Sprintf("%.2fx", ratio), "at most 3x", verdict(ratio <= 3))
		}
		table = append(table, row)
	}
	printTable(table...)
	printTable(rows...)
	return nil
}

// poll has each member look at its folder or at a file at a steady pace, and returns how long that took them.
func poll(members []member, length time.Duration) (times []time.Duration, err error) {
	var mu sync.Mutex
	var group errgroup.Group
	start := time.Now()
	for _, m := range members {
		group.Go(func() error {
			path, depth := "/hundred/", "1"
			if m.number%2 == 0 {
				path, depth = "/small.bin", "0"
			}
			for due := rand.N(pollEvery); due < length; due += pollEvery {
				time.Sleep(time.Until(start.Add(due)))
				took, err := timed(func() error { return m.propfind(m.url+path, depth, io.Discard) })
				if err != nil {
					return err
				}
				mu.Lock()
				times = append(times, took)
				mu.Unlock()
			}
			return nil
		})
	}
	err = group.Wait()
	return times, err
}

func (p *product) askAndNeverRead(length time.Duration) error {
	for range greedyConns {
		c, err := net.Dial("tcp", p.address)
		if err != nil {
			return err
		}
		defer c.Close()
		_, err = fmt.Fprintf(c, "PROPFIND /dav/B/wide/ HTTP/1.1\r\nHost: bench\r\nDepth: 1\r\nAuthorization: %s\r\n\r\n", basic(reader))
		if err != nil {
			return err
		}
	}
	time.Sleep(length)
	return nil
}

// awaitIdle keeps what the greedy user has left running out of the next phase.
func (p *product) awaitIdle() error {
	c := newClient(admin)
	defer c.http.CloseIdleConnections()
	for {
		if n, err := p.metric(c, "roledav_requests_in_flight"); err != nil || n == 0 {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}
