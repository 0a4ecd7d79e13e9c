package main

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"roledav/internal/lab"
)

// often is how often the heap is sampled where that disturbs nothing.
const often = 50 * time.Millisecond

func (p *product) metric(c *client, name string) (int64, error) {
	var metrics strings.Builder
	if err := c.get("http://"+p.metrics+"/metrics", &metrics); err != nil {
		return 0, err
	}
	value, err := strconv.ParseFloat(field(metrics.String(), name+" "), 64)
	if err != nil {
		return 0, errors.New("/metrics has no " + name)
	}
	return int64(value), nil
}

// watchMemory runs work while it samples the heap, and returns rows that compare the peak with limit.
func (p *product) watchMemory(limit int64, every time.Duration, work func() error) ([][]string, error) {
	result := make(chan error, 1)
	go func() { result <- work() }()
	c := newClient(admin)
	var peak int64
	for running := true; running; {
		select {
		case err := <-result:
			if err != nil {
				return nil, err
			}
			running = false
		case <-time.After(every):
		}
		heap, err := p.metric(c, "go_memstats_heap_inuse_bytes")
		if err != nil {
			return nil, err
		}
		peak = max(peak, heap)
	}
	// Samples can miss a spike, and the heap leaves out stacks. The kernel's own mark does neither.
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.pid))
	if err != nil {
		return nil, err
	}
	resident, err := strconv.ParseInt(strings.TrimSuffix(field(string(status), "VmHWM"), " kB"), 10, 64)
	return [][]string{
		{"peak heap", mib(peak)},
		{"peak resident memory", mib(resident << 10), "under " + mib(limit), verdict(resident<<10 < limit)},
	}, err
}

// transfer sends one large file up and down again.
func (b *bench) transfer() error {
	p, err := b.newProduct(lab.NewSlapd(b))
	if err != nil {
		return err
	}
	c, url := newClient(reader), p.url("/dav/B/huge.bin")
	sent, received := crc32.NewIEEE(), crc32.NewIEEE()
	put, err := http.NewRequest(http.MethodPut, url, io.TeeReader(noise(b.size), sent))
	if err != nil {
		return err
	}
	put.ContentLength = int64(b.size)
	var up, down time.Duration
	rows, err := p.watchMemory(100<<20, often, func() (err error) {
		if up, err = timed(func() error { return c.send(put, io.Discard) }); err != nil {
			return err
		}
		down, err = timed(func() error { return c.get(url, received) })
		return err
	})
	if err != nil {
		return err
	}
	if sent.Sum32() != received.Sum32() {
		return errors.New("the download differs from the upload")
	}
	rate := func(d time.Duration) string { return mib(int64(float64(b.size)/d.Seconds())) + "/s" }
	printTable(append(rows, []string{"upload of " + b.size.String(), rate(up)}, []string{"download", rate(down)})...)
	return nil
}
