package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// A workload's rate should be at least aim times the peer's.
type workload struct {
	name string
	aim  float64
	peer string
	tls  bool
	run  func(*bench, target) (sample, error)
}

var workloads = []workload{
	{name: "get4k", aim: 1.3, peer: "apache", run: func(b *bench, t target) (sample, error) { return b.wrk(t, "/small.bin", 32, "") }},
	{name: "stat", aim: 3.5, peer: "apache", run: func(b *bench, t target) (sample, error) { return b.wrk(t, "/small.bin", 32, propfindScript(0)) }},
	{name: "list100", aim: 1, peer: "nginx", run: func(b *bench, t target) (sample, error) { return b.wrk(t, "/hundred/", 8, propfindScript(1)) }},
	{name: "list10k", aim: 1.5, peer: "nginx", run: func(b *bench, t target) (sample, error) { return b.curlListing(t.url + "/wide/") }},
	{name: "get256m", aim: 1, peer: "nginx", run: func(b *bench, t target) (sample, error) { return b.curl(t.url + "/big.bin") }},
	{name: "get256m-tls", aim: 0.9, peer: "nginx", tls: true, run: func(b *bench, t target) (sample, error) { return b.curl(t.tlsURL + "/big.bin") }},
	{name: "put4k", aim: 1.5, peer: "apache", run: func(b *bench, t target) (sample, error) { return b.wrk(t, "/up/", 32, putScript()) }},
	{name: "davfs", aim: 1 / 1.2, peer: "apache", run: (*bench).copyThroughMount},
}

// fits reports whether a workload runs on a target. A mount is slow, so it runs only beside the peer that it is judged by.
func (w workload) fits(t target) bool {
	return (!w.tls || t.tlsURL != "") && (w.name != "davfs" || t.pids != nil || t.name == w.peer)
}

func workloadNames() (names []string) {
	for _, w := range workloads {
		names = append(names, w.name)
	}
	return names
}

func (b *bench) runs(name string) bool {
	return slices.ContainsFunc(b.workloads, func(w workload) bool { return w.name == name })
}

// verify reads each kind of answer once. wrk looks at no body, and counts a redirect as a success.
func (b *bench) verify(t target) (err error) {
	c := newClient(reader).trusting(b.ca)
	defer c.http.CloseIdleConnections()
	for i, url := range []string{t.url, t.tlsURL} {
		if url == "" {
			continue
		}
		upload := fmt.Sprintf("%s/up/%s-%d", url, t.name, i)
		err = errors.Join(err,
			c.expectSize(url+"/small.bin", byteSize(len(smallBody))),
			c.propfind(url+"/small.bin", "0", io.Discard),
			c.expectListing(url+"/hundred/", 100),
			c.expectListing(url+"/wide/", b.wide),
			c.expectSize(url+"/big.bin", b.big),
			c.put(upload),
			c.expectSize(upload, byteSize(len(smallBody))),
		)
	}
	return err
}
