package main

import (
	"fmt"
	"io"
	"time"

	"roledav/internal/lab"
)

const mountedFiles = 500

// copyThroughMount writes small files into a davfs2 mount, until the last one is on the server.
func (b *bench) copyThroughMount(t target) (sample, error) {
	folder := fmt.Sprintf("%s/up/m%d/", t.url, time.Now().UnixNano())
	if err := newClient(admin).do("MKCOL", folder, nil, io.Discard); err != nil {
		return sample{}, err
	}
	mount := lab.NewMount(b, folder, reader)
	took, err := timed(func() error {
		defer mount.Unmount()
		return fill(mount.Dir, mountedFiles, len(smallBody))
	})
	if err != nil {
		return sample{}, err
	}
	c := newClient(reader)
	if err := c.expectSize(folder+fileName(mountedFiles-1), byteSize(len(smallBody))); err != nil {
		return sample{}, err
	}
	return sample{mountedFiles / took.Seconds(), mountedFiles}, c.expectListing(folder, mountedFiles)
}
