package main

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"time"

	"roledav/internal/lab"
)

// The people of the lab's directory. Only admin is one.
const (
	admin     = "ada"
	owner     = "bea" // owns the files, which she opens with the flag view
	reader    = "bob" // runs the workloads
	bystander = "cam" // works in another root
)

// A client is one person on one connection.
type client struct {
	user string
	http *http.Client
}

func newClient(user string) *client {
	return &client{user, &http.Client{
		Transport:     &http.Transport{MaxConnsPerHost: 1, DisableCompression: true, ResponseHeaderTimeout: 30 * time.Minute},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// trusting lets the client speak TLS to the servers of a run.
func (c *client) trusting(ca *lab.CA) *client {
	c.http.Transport.(*http.Transport).TLSClientConfig = ca.ClientConfig()
	return c
}

func basic(user string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+lab.Password(user)))
}

// send copies the answer's body to out. Any status but 2xx is an error.
func (c *client) send(r *http.Request, out io.Writer) error {
	r.Header.Set("Authorization", basic(c.user))
	answer, err := c.http.Do(r)
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	if answer.StatusCode/100 != 2 {
		why, _ := io.ReadAll(io.LimitReader(answer.Body, 300)) // the status is the error
		return fmt.Errorf("%s %s as %s: %s: %s", r.Method, r.URL, c.user, answer.Status, bytes.TrimSpace(why))
	}
	_, err = io.Copy(out, answer.Body)
	return err
}

// do sends a request with headers given as name, value, name, value.
func (c *client) do(method, url string, body []byte, out io.Writer, headers ...string) error {
	r, err := http.NewRequest(method, url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return c.send(r, out)
}

func (c *client) get(url string, out io.Writer) error { return c.do(http.MethodGet, url, nil, out) }

func (c *client) put(url string) error { return c.do(http.MethodPut, url, smallBody, io.Discard) }

func (c *client) propfind(url, depth string, out io.Writer) error {
	return c.do("PROPFIND", url, nil, out, "Depth", depth)
}

// expectListing fails unless the folder lists n files: an empty listing would be fast.
func (c *client) expectListing(url string, n int) error {
	var body bytes.Buffer
	if err := c.propfind(url, "1", &body); err != nil {
		return err
	}
	if got := bytes.Count(body.Bytes(), []byte(".txt</D:href>")); got != n {
		return fmt.Errorf("%s lists %d files, not %d", url, got, n)
	}
	return nil
}

func (c *client) expectSize(url string, size byteSize) error {
	var got counter
	if err := c.get(url, &got); err != nil {
		return err
	}
	if byteSize(got) != size {
		return fmt.Errorf("%s has %d bytes, not %d", url, got, size)
	}
	return nil
}

type counter int64

func (c *counter) Write(p []byte) (int, error) {
	*c += counter(len(p))
	return len(p), nil
}
