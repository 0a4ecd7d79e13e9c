package main

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"path/filepath"
	"slices"
	"sync"
	"time"
)

const (
	roundTrip   = 50 * time.Millisecond
	distantSize = 64 << 20
)

// distance measures over TLS and a link with a long round trip, by HTTP/2 and by HTTP/1.1.
func (b *bench) distance() error {
	b.big = distantSize
	b.peers = slices.DeleteFunc(b.peers, func(name string) bool { return name != "nginx" })
	targets, err := b.startTargets(false, true)
	if err != nil {
		return err
	}
	upload := filepath.Join(b.top, "upload")
	if err := writeNoise(upload, distantSize); err != nil {
		return err
	}
	links := map[string]string{}
	for _, t := range targets {
		if links[t.name], err = b.relay(t.tlsURL); err != nil {
			return err
		}
	}
	b.workloads = nil
	for _, job := range []struct {
		name, path string
		args       []string
	}{
		{"put64m", "/up/big.bin", []string{"--upload-file", upload}},
		{"get64m", "/big.bin", nil},
		{"list10k", "/wide/", slices.Concat(listingArgs, []string{"--compressed"})},
	} {
		for _, protocol := range []string{"http2", "http1.1"} {
			b.workloads = append(b.workloads, workload{name: job.name + " " + protocol, tls: true, run: func(b *bench, t target) (sample, error) {
				rate, err := b.curlOnce(links[t.name]+job.path, slices.Concat(job.args, []string{"--" + protocol})...)
				return sample{rate, 1}, err
			}})
		}
	}
	results, err := b.measure(targets)
	if err != nil {
		return err
	}
	fmt.Printf("With a round trip of %s\n", roundTrip)
	b.printRates(targets, results)
	ratio := results[0][0].rate / results[1][0].rate
	printTable([]string{"an upload by HTTP/2 beside HTTP/1.1", fmt.Sprintf("%.2fx", ratio), "0.80x", verdict(ratio >= 0.8)})
	return nil
}

// relay returns a URL that leads to another, half a round trip later in each direction. It
// delays what TLS and HTTP/2 send, but not TCP's own acknowledgements, and it loses nothing.
func (b *bench) relay(to string) (string, error) {
	u, err := url.Parse(to)
	if err != nil {
		return "", err
	}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	b.Cleanup(func() { l.Close() })
	server := u.Host
	go func() {
		for {
			near, err := l.Accept()
			if err != nil {
				return
			}
			go join(near, server)
		}
	}()
	u.Host = l.Addr().String()
	return u.String(), nil
}

func join(near net.Conn, server string) {
	defer near.Close()
	far, err := net.Dial("tcp", server)
	if err != nil {
		return // and the client reports it
	}
	go delay(far, near, roundTrip/2)
	delay(near, far, roundTrip/2)
}

var packets = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// delay copies from src to dst, each byte that much later, and then closes dst.
func delay(dst io.WriteCloser, src io.Reader, by time.Duration) {
	type packet struct {
		due  time.Time
		data *[256 << 10]byte
		size int
	}
	link := make(chan packet, 1024)
	go func() {
		defer close(link)
		for {
			data := packets.Get().(*[256 << 10]byte)
			n, err := src.Read(data[:])
			if link <- (packet{time.Now().Add(by), data, n}); err != nil {
				return
			}
		}
	}()
	defer dst.Close()
	for p := range link {
		time.Sleep(time.Until(p.due))
		_, _ = dst.Write(p.data[:p.size]) // the other direction ends too, and closes src
		packets.Put(p.data)
	}
}
