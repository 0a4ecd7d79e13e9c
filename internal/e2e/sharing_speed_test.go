package e2e

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"roledav/internal/lab/drive"
)

// BenchmarkListingWithShares lists 10,000 files as users with 1,000 shares, in turn with one who has none.
// It reports the ratios of the medians, in time and in this process's CPU time.
func BenchmarkListingWithShares(b *testing.B) {
	const listed, given, makers = 10_000, 1_000, 20
	d := drive.Start(b, sharingWith("anyone"), drive.Options{})
	ada, bob := d.As("ada"), d.As("bob")
	for i := range listed {
		d.WriteDisk(fmt.Sprintf("B/large/%05d.txt", i), "text")
	}
	ada.API("POST", "/adopt", drive.Object{"path": "/B/large", "owner": "bob", "flags": []string{"view"}}).OK()
	none, elsewhere, within, guest := d.NewPerson("none", "b"), d.NewPerson("elsewhere", "b"), d.NewPerson("within", "b"), d.NewPerson("guest", "c")
	share(bob, "/B/large", guest.Name, "read").Want(201)
	for m := range makers {
		maker := d.NewPerson("maker", "b")
		maker.Mkcol("/B/" + maker.Name).Want(201)
		for i := range given / makers {
			path := fmt.Sprintf("/B/%s/%d", maker.Name, i)
			if i%10 == 0 {
				maker.Mkcol(path).Want(201)
			} else {
				maker.Put(path, "text").Want(201)
			}
			share(maker, path, elsewhere.Name, "write").Want(201)
			share(maker, path, guest.Name, "write").Want(201)
			share(bob, fmt.Sprintf("/B/large/%05d.txt", (m*given/makers+i)*listed/given), within.Name, "write").Want(201)
		}
	}
	users := []struct {
		name string
		*drive.Client
	}{{"none", none}, {"elsewhere", elsewhere}, {"within", within}, {"guest", guest}}
	for _, user := range users {
		if n := len(user.Names("/B/large")); n != listed {
			b.Fatalf("%s is shown %d files", user.name, n)
		}
	}

	wall, cpu := make([][]time.Duration, len(users)), make([][]time.Duration, len(users))
	for b.Loop() {
		for i, user := range users {
			began, used := time.Now(), cpuTime(b)
			discardListing(b, d, user.Client)
			wall[i], cpu[i] = append(wall[i], time.Since(began)), append(cpu[i], cpuTime(b)-used)
		}
	}
	median := func(all []time.Duration) float64 { return slices.Sorted(slices.Values(all))[len(all)/2].Seconds() }
	b.ReportMetric(1000*median(cpu[0]), "none-cpu-ms")
	for i := 1; i < len(users); i++ {
		b.ReportMetric(median(wall[i])/median(wall[0]), users[i].name+"-time-ratio")
		b.ReportMetric(median(cpu[i])/median(cpu[0]), users[i].name+"-cpu-ratio")
	}
}

func discardListing(b *testing.B, d *drive.Drive, c *drive.Client) {
	request, err := c.NewRequest("PROPFIND", drive.Href("/B/large/"), nil, "Depth: 1")
	if err != nil {
		b.Fatal(err)
	}
	response, err := d.HTTP.Do(request)
	if err != nil {
		b.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode != http.StatusMultiStatus {
		b.Fatal(response.Status, err)
	}
}

func cpuTime(b *testing.B) time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now); err != nil {
		b.Fatal(err)
	}
	return time.Duration(now.Nano())
}
