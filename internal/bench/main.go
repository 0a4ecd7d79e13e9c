// Bench measures a roledav built from this tree: its speed beside other WebDAV
// servers, and how time and memory grow with the load. It knows the server only
// from outside, by its command line and over HTTP.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/dustin/go-humanize"
)

const usage = `usage: go run ./internal/bench [FLAGS] [WORKLOAD...]
       go run ./internal/bench [FLAGS] COMMAND

With no command, runs roledav beside Apache, nginx, lighttpd and rclone.
Workloads: %s

Commands:
  distance   uploads, downloads and listings over TLS and a round trip of 50 ms
  listing    a folder of -folder files against one of -wide
  large      a store of -files files: the workloads, start-up, search, adopt, fsck, a move
  transfer   peak memory through an upload and a download of -size
  crowd      peak memory, errors and directory binds with -clients clients as -users users
  fair       the same clients poll, with and without one greedy user
  cluster    one server on a local PostgreSQL beside one on bbolt; round trips for each kind of request
  durable    a lone client's PUT beside the disk's own fsync

Exit status 1 means a wrong answer or a failure to start. A missed target is only reported.

Flags:
`

type settings struct {
	seconds, rounds      int
	wide, folder, files  int
	clients, users, puts int
	big, size            byteSize
	peers                []string
	dir                  string
	binary, baseline     string
	stay                 bool
	workloads            []workload
}

var commands = map[string]func(*bench) error{
	"distance": (*bench).distance,
	"listing":  (*bench).listing,
	"large":    (*bench).large,
	"transfer": (*bench).transfer,
	"crowd":    (*bench).crowd,
	"fair":     (*bench).fair,
	"cluster":  (*bench).cluster,
	"durable":  (*bench).durable,
}

func main() {
	s, command, err := parse(os.Args[1:])
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
	b := &bench{settings: s}
	interrupted := make(chan os.Signal, 1)
	signal.Notify(interrupted, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a closed output must not prevent the clean-up
	go func() {
		<-interrupted
		b.Fatal("interrupted")
	}()
	if err := b.prepare(); err != nil {
		b.Fatal(err)
	}
	if err := command(b); err != nil {
		b.Fatal(err)
	}
	if s.stay {
		progress("the servers stay up until you interrupt; their files are in %s", b.top)
		select {}
	}
	b.exit(0)
}

func parse(args []string) (settings, func(*bench) error, error) {
	s := settings{big: 256 << 20, size: 10 << 30}
	flags := flag.NewFlagSet("bench", flag.ExitOnError)
	flags.Usage = func() {
		fmt.Fprintf(flags.Output(), usage, strings.Join(workloadNames(), " "))
		flags.PrintDefaults()
	}
	flags.IntVar(&s.seconds, "seconds", 1, "how long each load lasts")
	flags.IntVar(&s.rounds, "rounds", 3, "how often each figure is measured; the median is reported")
	flags.IntVar(&s.wide, "wide", 10_000, "files in the folder of list10k")
	flags.Var(&s.big, "big", "`size` of the file of get256m")
	flags.IntVar(&s.folder, "folder", 100_000, "listing, large: files in the largest folder")
	flags.IntVar(&s.files, "files", 1_000_000, "large: files in the store, besides those of the workloads")
	flags.Var(&s.size, "size", "transfer: `size` of the file")
	flags.IntVar(&s.clients, "clients", 2000, "crowd, fair: connections")
	flags.IntVar(&s.users, "users", 200, "crowd, fair: accounts")
	flags.IntVar(&s.puts, "puts", 2000, "durable: uploads")
	peers := flags.String("peers", strings.Join(peerNames, ","), "the servers to compare with, or none")
	chosen := flags.String("workloads", "", "the workloads to run, with commas between; the same as naming them")
	flags.StringVar(&s.baseline, "baseline", "", "another roledav `binary`, such as the last release, to measure in the same run")
	flags.StringVar(&s.dir, "dir", os.TempDir(), "a folder on the disk to measure, which everybody may enter")
	flags.StringVar(&s.binary, "binary", "", "a roledav to measure in place of one built from this tree")
	flags.BoolVar(&s.stay, "stay", false, "keep the servers up afterwards, for a profiler")

	var words []string
	for _ = flags.Parse(args); flags.NArg() > 0; _ = flags.Parse(flags.Args()[1:]) { // a bad flag exits
		words = append(words, flags.Arg(0))
	}
	if min(s.seconds, s.rounds, s.wide, s.folder, s.files, s.clients, s.users, s.puts) < 1 || min(s.big, s.size) < 1 {
		return s, nil, errors.New("counts and sizes must be at least 1")
	}
	s.peers = slices.DeleteFunc(commaList(*peers), func(name string) bool { return name == "none" })
	for _, peer := range s.peers {
		if !slices.Contains(peerNames, peer) {
			return s, nil, fmt.Errorf("unknown peer %q: there are %s", peer, strings.Join(peerNames, ", "))
		}
	}

	command := (*bench).compare
	if len(words) > 0 && commands[words[0]] != nil {
		command, words = commands[words[0]], words[1:]
	}
	words = append(words, commaList(*chosen)...)
	for _, word := range words {
		if !slices.Contains(workloadNames(), word) {
			return s, nil, fmt.Errorf("unknown workload or command %q: see -help", word)
		}
	}
	for _, w := range workloads {
		if len(words) == 0 || slices.Contains(words, w.name) {
			s.workloads = append(s.workloads, w)
		}
	}
	return s, command, nil
}

func commaList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
}

// A byteSize is a flag such as 10GiB.
type byteSize int64

func (b *byteSize) String() string { return humanize.IBytes(uint64(*b)) }

func (b *byteSize) Set(text string) error {
	n, err := humanize.ParseBytes(text)
	*b = byteSize(n)
	return err
}
