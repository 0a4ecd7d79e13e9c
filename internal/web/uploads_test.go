package web_test

import (
	"archive/zip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"roledav/internal/lab"
	"roledav/internal/lab/drive"
)

// setNetwork takes the browser offline, or brings it back. A rate of -1 is no limit.
func (b *browser) setNetwork(offline bool, bytesPerSecond float64) {
	b.t.Helper()
	b.mu.Lock()
	b.outages = true
	b.mu.Unlock()
	call(b, cdp.Command[map[string]any, cdp.Empty]{Method: "Network.enable"}, map[string]any{})
	call(b, network.EmulateNetworkConditionsByRule, network.EmulateNetworkConditionsByRuleParams{
		MatchedNetworkConditions: []*network.Conditions{{Offline: offline, DownloadThroughput: -1, UploadThroughput: bytesPerSecond}},
	})
	call(b, network.OverrideNetworkState, network.OverrideNetworkStateParams{Offline: offline, DownloadThroughput: -1, UploadThroughput: -1})
}

// A meter counts the bytes of uploads. It breaks off the one that passes cutAt, once cut has been closed.
type meter struct {
	received atomic.Int64
	cutAt    int64
	cut      chan struct{}
}

type meteredBody struct {
	io.ReadCloser
	*meter
}

func (b meteredBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	if total := b.received.Add(int64(n)); total >= b.cutAt && total-int64(n) < b.cutAt {
		<-b.cut
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (m *meter) wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPatch {
			r.Body = meteredBody{r.Body, m}
		}
		next.ServeHTTP(w, r)
	})
}

func numberedLines(size int) string {
	var text strings.Builder
	for i := 0; text.Len() < size; i++ {
		fmt.Fprintln(&text, i)
	}
	return text.String()
}

func TestAnUploadCarriesOnAfterGoingOffline(t *testing.T) {
	content, m := numberedLines(12<<20), &meter{cutAt: 1 << 20, cut: make(chan struct{})}
	d := drive.Start(t, withFolders, drive.Options{Wrap: m.wrap})
	cut := sync.OnceFunc(func() { close(m.cut) })
	defer cut()
	bea := d.As("bea")
	bea.Mkcol("/B/Plans").Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.setNetwork(false, 1<<20)
	b.uploadByButton("large.txt", content)
	b.see("#uploads", "B/s", "left")
	b.until("document.querySelector('#uploads .line progress').value > 2e6")

	b.expectRefusal(409) // if it still hears of the cut
	b.setNetwork(true, -1)
	cut()
	b.see("#uploads", "Waiting for the connection", "Retry")
	run(b, chromedp.Evaluate[bool]("document.dispatchEvent(new Event('visibilitychange'))"))
	b.see(".summary", "may be out of date")
	b.see("#tree", "Plans")
	b.rows("Plans")

	b.setNetwork(false, -1)
	b.see("#uploads", "1 file uploaded")
	b.rows("Plans", "large.txt")
	b.see("#tree", "Plans")
	bea.Get("/B/large.txt").WantBody(content)
	if got := m.received.Load(); got != int64(len(content)) {
		t.Errorf("the server took %d bytes for a file of %d", got, len(content))
	}
}

func TestARefusedUploadIsRetriedOrCarriedOnLater(t *testing.T) {
	content, m := numberedLines(33<<20), &meter{} // two requests
	d := drive.Start(t, withFolders, drive.Options{Wrap: func(next http.Handler) http.Handler {
		var refused atomic.Int32
		return m.wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPatch && r.Header.Get("Upload-Offset") != "0" && refused.Add(1) <= 2 {
				_, _ = io.Copy(io.Discard, r.Body.(meteredBody).ReadCloser) // so that the browser hears the answer
				http.Error(w, "the disk is full", http.StatusInsufficientStorage)
				return
			}
			next.ServeHTTP(w, r)
		}))
	}})
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	file := b.files("large.txt", content)
	b.expectRefusal(507, 507)
	b.upload(func() { b.click("Upload") }, file...)
	b.see("#uploads", "1 refused", "The disk is full")
	b.click("Retry")
	b.see("#uploads", "1 refused", "The disk is full")

	b.open("/")
	b.see("#uploads", "1 upload unfinished", "/B/large.txt", "34 MB of 35 MB")
	b.upload(func() { b.click("Upload") }, file...)
	b.see("#uploads", "1 file uploaded")
	d.As("bea").Get("/B/large.txt").WantBody(content)
	if got := m.received.Load(); got != int64(len(content)) {
		t.Errorf("the server took %d bytes for a file of %d", got, len(content))
	}

	d.As("bea").Request("POST", "/api/v1/uploads", nil, "Tus-Resumable: 1.0.0", "Upload-Length: 9", "Upload-Metadata: path L0IvYQ==").Want(201)
	b.open("/")
	b.click("Discard")
	b.until("document.getElementById('uploads').hidden")
	d.As("bea").API("GET", "/uploads", nil).WantText(`"items":[]`)
}

func TestUnzippingInAChosenCodePage(t *testing.T) {
	d := drive.Start(t, withFolders, drive.Options{})
	var packed strings.Builder
	z := zip.NewWriter(&packed)
	if _, err := z.CreateHeader(&zip.FileHeader{Name: "\xae\xe2\xe7\xf1\xe2.txt"}); err != nil || z.Close() != nil {
		t.Fatal(err)
	}
	d.As("bea").Put("/B/old.zip", packed.String()).Want(201)
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.click("Actions for old.zip", "Unzip")
	b.choose("encoding", "Cyrillic")
	b.click("Unzip here")
	b.rows("old.zip", "отчёт.txt")
}

// The app is on the same host, so the browser would readily send it the session's cookie.
func TestABrowserLetsANamedAppUseAPasswordButNotTheSession(t *testing.T) {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><title>app</title>") }))
	defer app.Close()
	d := drive.Start(t, fmt.Sprintf("cors_origins = [%q]\n", app.URL)+withFolders, drive.Options{})
	b := newBrowser(t, d.URL)
	b.loginAs("bea", "/")
	b.mu.Lock()
	b.outages = true
	b.mu.Unlock()
	b.expectRefusal(401)
	b.open(app.URL)
	b.until(`(async (url, password) => {
		const put = await fetch(url, {method: 'PUT', body: 'vault', headers: {Authorization: 'Basic ' + btoa('bea:' + password)}});
		const read = await fetch(url, {credentials: 'include'}).then((answer) => answer.text(), () => 'blocked');
		document.body.append([put.status, put.headers.has('ETag'), read].join(' '));
	})(%s, %s) && true`, d.URL+"/dav/B/keys.kdbx", lab.Password("bea"))
	b.see("body", "201 true blocked")
}

func TestAnUploadThroughALinkCarriesOnAfterGoingOffline(t *testing.T) {
	content, m := numberedLines(12<<20), &meter{cutAt: 1 << 20, cut: make(chan struct{})}
	d := drive.Start(t, withFolders+"[sharing]\nlinks = true\n", drive.Options{Wrap: m.wrap})
	cut := sync.OnceFunc(func() { close(m.cut) })
	defer cut()
	link := drive.Decode[drive.Item](d.As("bea").API("POST", "/links", drive.Object{"path": "/B", "mode": "upload"}).Want(201))
	b := newBrowser(t, d.URL)
	b.open(link.URL)
	b.setNetwork(false, 1<<20)
	b.upload(func() { b.click("css #choose") }, b.files("large.txt", content)...)
	b.see("#sent", "B/s", "left")
	b.until("document.querySelector('#sent progress').value > 2e6")

	b.expectRefusal(409) // if it still hears of the cut
	b.setNetwork(true, -1)
	cut()
	b.see("#sent", "Waiting for the connection", "Retry")
	b.setNetwork(false, -1)
	b.see("#summary", "1 file arrived")
	d.As("bea").Get("/B/large.txt").WantBody(content)
	if got := m.received.Load(); got != int64(len(content)) {
		t.Errorf("the server took %d bytes for a file of %d", got, len(content))
	}
}
