package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"sync"
	"time"

	"roledav/internal/lab"
)

// startCrowd starts a server for -clients clients as -users users, of whom none has connected yet.
func (b *bench) startCrowd() (*product, *lab.Slapd, []member, error) {
	if b.clients < b.users {
		return nil, nil, nil, errors.New("-clients must be at least -users")
	}
	var names, ldif []string
	for i := range b.users {
		names = append(names, fmt.Sprintf("user%d", i))
		ldif = append(ldif, lab.PersonLDIF(names[i]))
	}
	ldap := lab.NewSlapd(b, append(ldif, lab.GroupLDIF("crowd", names...))...)
	p, err := b.newFilledProduct(ldap)
	if err != nil {
		return nil, nil, nil, err
	}
	syncDisks()
	members := make([]member, b.clients)
	for i := range members {
		members[i] = member{client: newClient(names[i%b.users]), url: p.url("/dav/B"), number: i}
	}
	return p, ldap, members, nil
}

// crowd connects all clients at once to a server that knows none of their users
// yet, and then keeps each of them busy without a pause.
func (b *bench) crowd() error {
	b.wide, b.big = 0, 0 // the crowd asks for neither
	p, ldap, members, err := b.startCrowd()
	if err != nil {
		return err
	}
	var binds []int
	var busy time.Duration
	rows, err := p.watchMemory(300<<20, often, func() error {
		work(members, 0)
		for _, m := range members[:b.users] {
			binds = append(binds, ldap.Binds(m.user))
		}
		busy = work(members, time.Duration(b.seconds*b.rounds)*time.Second)
		return nil
	})
	if err != nil {
		return err
	}
	var times []time.Duration
	var failures []error
	for _, m := range members {
		times, failures = append(times, m.times...), append(failures, m.failures...)
	}
	fmt.Printf("%d clients as %d users\n", b.clients, b.users)
	printTable(append(rows,
		[]string{"errors", strconv.Itoa(len(failures)), "none", verdict(len(failures) == 0)},
		[]string{"most binds for one user's burst", strconv.Itoa(slices.Max(binds)), "1", verdict(slices.Max(binds) == 1)},
		[]string{"requests", strconv.Itoa(len(times))},
		[]string{"a second, after the burst", fmt.Sprintf("%.0f", float64(len(times)-b.clients)/busy.Seconds())},
		append([]string{"median, p99, longest"}, spread(times)...),
	)...)
	return errors.Join(failures[:min(len(failures), 5)]...)
}

// A member is one client of the crowd.
type member struct {
	*client
	url      string
	number   int
	times    []time.Duration
	failures []error
}

// work has each member send requests for that long, and at least one.
func work(members []member, length time.Duration) time.Duration {
	start := time.Now()
	var group sync.WaitGroup
	for i := range members {
		m := &members[i]
		group.Go(func() {
			for more := true; more; more = time.Since(start) < length {
				took, err := timed(m.next)
				m.times = append(m.times, took)
				if err != nil {
					m.failures = append(m.failures, err)
				}
			}
		})
	}
	group.Wait()
	return time.Since(start)
}

// next takes turns between the four small workloads.
func (m *member) next() error {
	switch n := len(m.times); (m.number + n) % 4 {
	case 0:
		return m.propfind(m.url+"/hundred/", "1", io.Discard)
	case 1:
		return m.propfind(m.url+"/small.bin", "0", io.Discard)
	case 2:
		return m.get(m.url+"/small.bin", io.Discard)
	default:
		return m.put(fmt.Sprintf("%s/up/f%d-%d", m.url, m.number, n))
	}
}
