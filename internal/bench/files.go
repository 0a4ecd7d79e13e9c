package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
)

var smallBody = bytes.Repeat([]byte("x"), 4096)

// populate writes the files that the workloads ask for.
func (b *bench) populate(root string) error {
	// Apache and nginx write there as another user.
	defer syscall.Umask(syscall.Umask(0))
	err := errors.Join(
		fill(filepath.Join(root, "wide"), b.wide, 100),
		fill(filepath.Join(root, "hundred"), 100, 100),
		os.MkdirAll(filepath.Join(root, "up"), 0o777),
		os.WriteFile(filepath.Join(root, "small.bin"), smallBody, 0o666),
	)
	if err != nil {
		return err
	}
	return writeNoise(filepath.Join(root, "big.bin"), b.big)
}

func writeNoise(path string, size byteSize) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.CopyBuffer(struct{ io.Writer }{f}, noise(size), make([]byte, 1<<20))
	return errors.Join(err, f.Close())
}

func fileName(i int) string { return fmt.Sprintf("report-%06d.txt", i) }

// fill makes a folder of n files of up to 4 KiB.
func fill(folder string, n, size int) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	for i := range n {
		if err := os.WriteFile(filepath.Join(folder, fileName(i)), smallBody[:size], 0o666); err != nil {
			return err
		}
	}
	return nil
}

// noise gives the same bytes each time, which no file system can compress.
func noise(size byteSize) io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), int64(size)) }
