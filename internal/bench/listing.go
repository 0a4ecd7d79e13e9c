package main

import (
	"fmt"
	"time"

	"roledav/internal/lab"
)

// listing checks that a listing's time grows no faster than the folder, give or take a fifth.
func (b *bench) listing() error {
	p, err := b.newProduct(lab.NewSlapd(b))
	if err != nil {
		return err
	}
	sizes := []int{b.wide, b.folder}
	var urls []string
	for i, n := range sizes {
		path := fmt.Sprintf("B/folder%d", i)
		urls = append(urls, p.url("/dav/"+path+"/"))
		if err := fill(p.disk(path), n, 100); err != nil {
			return err
		}
		if err := p.adopt(path); err != nil {
			return err
		}
		if err := newClient(reader).expectListing(urls[i], n); err != nil {
			return err
		}
	}
	syncDisks()
	times := make([][]time.Duration, len(sizes))
	for range b.rounds {
		for i, url := range urls {
			s, err := b.curlListing(url)
			if err != nil {
				return err
			}
			times[i] = append(times[i], time.Duration(float64(time.Second)/s.rate))
		}
	}
	ratio := float64(median(times[1])) / float64(median(times[0]))
	most := 1.2 * float64(b.folder) / float64(b.wide)
	printTable(
		[]string{fmt.Sprintf("list %d files", b.wide), ms(median(times[0]))},
		[]string{fmt.Sprintf("list %d files", b.folder), ms(median(times[1]))},
		[]string{"ratio", fmt.Sprintf("%.1fx", ratio), fmt.Sprintf("at most %.1fx", most), verdict(ratio <= most)},
	)
	return nil
}
