package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"roledav/internal/lab"
)

// durable times one client's uploads, in turn with the same writes made directly.
func (b *bench) durable() error {
	p, err := b.newProduct(lab.NewSlapd(b))
	if err != nil {
		return err
	}
	folder, err := os.Open(b.TempDir())
	if err != nil {
		return err
	}
	defer folder.Close()
	c := newClient(reader)
	if err := c.put(p.url("/dav/B/first")); err != nil { // the login is not part of it
		return err
	}
	syncDisks()
	names := []string{"PUT of 4 KiB", "disk: write and fsync", "disk: write, fsync, rename, fsync the folder"}
	ops := []func(name string) error{
		func(name string) error { return c.put(p.url("/dav/B/" + name)) },
		func(name string) error { return writeAndSync(filepath.Join(folder.Name(), "plain-"+name)) },
		func(name string) error { return writeDurably(folder, name) },
	}
	times := make([][]time.Duration, len(ops))
	for n := range b.puts {
		for i, op := range ops {
			took, err := timed(func() error { return op("f" + strconv.Itoa(n)) })
			if err != nil {
				return err
			}
			times[i] = append(times[i], took)
		}
	}
	rows := [][]string{{fmt.Sprintf("%d times each", b.puts), "median", "p99", "longest"}}
	for i, name := range names {
		rows = append(rows, append([]string{name}, spread(times[i])...))
	}
	printTable(rows...)
	return nil
}

// diskLimit returns how many durable files a second the disk takes with no server in between.
func (b *bench) diskLimit(writers int) (float64, error) {
	folder, err := os.Open(b.TempDir())
	if err != nil {
		return 0, err
	}
	defer folder.Close()
	syncDisks()
	var files atomic.Int64
	var group errgroup.Group
	start := time.Now()
	for range writers {
		group.Go(func() (err error) {
			for err == nil && time.Since(start) < time.Duration(b.seconds)*time.Second {
				err = writeDurably(folder, strconv.FormatInt(files.Add(1), 10))
			}
			return err
		})
	}
	err = group.Wait()
	return float64(files.Load()) / time.Since(start).Seconds(), err
}

func writeDurably(folder *os.File, name string) error {
	path := filepath.Join(folder.Name(), name)
	if err := writeAndSync(path + ".new"); err != nil {
		return err
	}
	if err := os.Rename(path+".new", path); err != nil {
		return err
	}
	return folder.Sync()
}

func writeAndSync(path string) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = f.Write(smallBody)
	return errors.Join(err, f.Sync(), f.Close())
}
