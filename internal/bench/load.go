package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"roledav/internal/lab"
)

// A sample is one turn of a workload.
type sample struct {
	rate       float64 // operations a second
	operations int
}

// runWrk sends requests for a while, and returns wrk's report. The script says what the requests are.
func (b *bench) runWrk(url string, connections int, length time.Duration, script string) (string, error) {
	file := filepath.Join(b.top, "wrk.lua")
	script = fmt.Sprintf("wrk.headers.Authorization = %q\n%s\n", basic(reader), script)
	if err := os.WriteFile(file, []byte(script), 0o600); err != nil {
		return "", err
	}
	return output(exec.Command(lab.Need(b, "wrk", "wrk"), "--threads", "1", "--connections", strconv.Itoa(connections),
		"--duration", fmt.Sprintf("%.0fs", length.Seconds()), "--timeout", "60s", "--script", file, url))
}

func (b *bench) wrk(t target, path string, connections int, script string) (sample, error) {
	out, err := b.runWrk(t.url+path, connections, time.Duration(b.seconds)*time.Second, script)
	if err != nil {
		return sample{}, err
	}
	// Apache closes idle connections when its threads are busy, which is no fault.
	if dropped := field(out, "Socket errors"); dropped != "" && t.pids != nil {
		return sample{}, errors.New("connections failed: " + dropped)
	}
	rate, err := parseWrk(out)
	count, _, _ := strings.Cut(out, " requests in ")
	operations, _ := strconv.Atoi(count[strings.LastIndexByte(count, ' ')+1:])
	return sample{rate, max(operations, 1)}, err
}

func parseWrk(out string) (float64, error) {
	if n := field(out, "Non-2xx or 3xx responses"); n != "" {
		return 0, errors.New(n + " answers were errors")
	}
	rate, err := strconv.ParseFloat(field(out, "Requests/sec"), 64)
	if err != nil || rate == 0 {
		return 0, errors.New("no request was answered:\n" + out)
	}
	return rate, nil
}

func propfindScript(depth int) string {
	return fmt.Sprintf("wrk.method = \"PROPFIND\"\nwrk.headers.Depth = \"%d\"", depth)
}

// putScript gives each upload a new name.
func putScript() string {
	return fmt.Sprintf(`wrk.method = "PUT"
wrk.body = string.rep("x", %d)
local n = 0
function request()
  n = n + 1
  return wrk.format(nil, wrk.path .. "f%d-" .. n)
end`, len(smallBody), time.Now().UnixNano())
}

// curl measures one long request on a new connection: the median of three.
func (b *bench) curl(url string, args ...string) (sample, error) {
	rates := make([]float64, 3)
	for i := range rates {
		var err error
		if rates[i], err = b.curlOnce(url, args...); err != nil {
			return sample{}, err
		}
	}
	return sample{median(rates), len(rates)}, nil
}

func (b *bench) curlOnce(url string, args ...string) (rate float64, err error) {
	out, err := output(exec.Command(lab.Need(b, "curl", "curl"), append([]string{
		"--silent", "--show-error", "--noproxy", "*", "--output", os.DevNull, "--write-out", "%{http_code} %{time_total}",
		"--cacert", b.ca.File, "--header", "Authorization: " + basic(reader), url,
	}, args...)...))
	if err != nil {
		return 0, err
	}
	status, took, _ := strings.Cut(out, " ")
	if !strings.HasPrefix(status, "2") {
		return 0, errors.New("the answer was " + status)
	}
	seconds, err := strconv.ParseFloat(took, 64)
	return 1 / seconds, err
}

var listingArgs = []string{"--request", "PROPFIND", "--header", "Depth: 1"}

func (b *bench) curlListing(url string) (sample, error) { return b.curl(url, listingArgs...) }
