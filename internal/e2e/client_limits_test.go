package e2e

import (
	"fmt"
	"io"
	"log/slog"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"roledav/internal/lab/drive"
	"roledav/internal/server"
)

// The figures in this file are those of docs/limits.md.

func propertyUpdate(properties string) string {
	return `<propertyupdate xmlns="DAV:"><set><prop xmlns:e="urn:example">` + properties + `</prop></set></propertyupdate>`
}

func TestLimitsOfRequestXML(t *testing.T) {
	d, bob, _ := startColleagues(t)
	bob.Put("/B/a", "a").Want(201)
	const allprop = `<propfind xmlns="DAV:"><allprop/></propfind>`
	largest := allprop + strings.Repeat(" ", 1<<20-len(allprop))
	bob.Do("PROPFIND", "/B/a", largest, "Depth: 0").Want(207)
	for _, method := range []string{"PROPFIND", "PROPPATCH", "LOCK"} {
		bob.Do(method, "/B/a", largest+" ", "Depth: 0").Want(413).WantText("XML", "1 MiB")
		bob.Request(method, "/dav/B/a", io.MultiReader(strings.NewReader(largest+" ")), "Depth: 0").Want(413).WantText("XML", "1 MiB")
		beginRequest(t, d, bob, method, "/B/a", "Depth: 0", "Content-Length: 9000000000", "Expect: 100-continue").want(413)
	}

	nested := func(levels int) string {
		return propertyUpdate(strings.Repeat("<e:a>", levels-3) + strings.Repeat("</e:a>", levels-3))
	}
	bob.Do("PROPPATCH", "/B/a", nested(64)).WantProps(200)
	for _, levels := range []int{65, 50_000} {
		bob.Do("PROPPATCH", "/B/a", nested(levels)).Want(400).WantText("depth", "64")
	}
	bob.SetProp("/B/a", "{urn:example}"+strings.Repeat("n", 1024), "x").WantProps(200)
	bob.SetProp("/B/a", "{urn:example}"+strings.Repeat("n", 1025), "x").Want(400).WantText("name", "1024")
}

func TestLimitsOfProperties(t *testing.T) {
	_, bob, _ := startColleagues(t)
	bob.Put("/B/many", "a").Want(201)
	var properties string
	for i := range 1000 {
		properties += fmt.Sprintf("<e:p%d/>", i)
	}
	bob.Do("PROPPATCH", "/B/many", propertyUpdate(properties)).WantProps(200)
	bob.SetProp("/B/many", deadProp, "one more").WantProps(403).WantText("1000 properties")
	bob.SetProp("/B/many", "{urn:example}p1", "a change is not one more").WantProps(200)
	bob.RemoveProp("/B/many", "{urn:example}p2").WantProps(200)
	bob.SetProp("/B/many", deadProp, "room again").WantProps(200)
	bob.Do("PROPFIND", "/B", `<propfind xmlns="DAV:"><prop xmlns:e="urn:example">`+properties+`<e:more/></prop></propfind>`, "Depth: 1").
		Want(403).WantText("1000 properties")

	bob.Put("/B/large", "a").Want(201)
	bob.SetProp("/B/large", "{urn:example}a", strings.Repeat("x", 600_000)).WantProps(200)
	bob.SetProp("/B/large", "{urn:example}b", strings.Repeat("x", 600_000)).WantProps(403).WantText("1 MiB")
}

func TestLimitsOfLocks(t *testing.T) {
	_, bob, bea := startColleagues(t)
	var token string
	for range 100 {
		token = bob.LockShared("/B/full").Token()
	}
	bob.LockShared("/B/full").Want(403).WantText("100 shared locks")
	for n := range 9900 {
		bob.LockShared(fmt.Sprint("/B/", n/10)).OK()
	}
	bob.Lock("/B/one more").Want(403).WantText("10000 locks per user")
	bob.Get("/B/one more").Want(404)
	bea.Lock("/B/hers").Want(201)
	bob.Unlock("/B/full", token).Want(204)
	bob.Lock("/B/one more").Want(201)

	bea.Put("/B/hers", "x", "If: "+strings.Repeat(`(["x"])`, 1001)).Want(400).WantText("1000 conditions")
	bea.Do("LOCK", "/B/other", `<lockinfo xmlns="DAV:"><lockscope><shared/></lockscope><locktype><write/></locktype><owner>`+
		strings.Repeat("x", 4097)+`</owner></lockinfo>`).Want(400).WantText("owner", "4096")
}

func TestLimitsOfNamesAndPaths(t *testing.T) {
	d, bob, _ := startColleagues(t)
	ada, longest := d.As("ada"), strings.Repeat("n", 255)
	bob.Put("/B/"+longest, "a").Want(201)
	for _, name := range []string{longest + "n", strings.Repeat("ü", 128)} {
		bob.Put("/B/"+name, "a").Want(414).WantText("name", "255")
		bob.Move("/B/"+longest, "/B/"+name).Want(414).WantText("name", "255")
		ada.Mkcol("/B/"+name).Want(414).WantText("name", "255")
	}

	deep := "/B"
	for range 15 {
		deep += "/" + strings.Repeat("d", 255)
		ada.Mkcol(deep).Want(201)
	}
	file := deep + "/" + strings.Repeat("f", 4096-len(deep)) // the first slash does not count
	bob.Put(file, "deep").Want(201)
	bob.Get(file).WantBody("deep")
	bob.Put(file+"f", "a").Want(414).WantText("path", "4096")

	// A move must not push a file out of reach.
	ada.Mkcol("/B/x").Want(201)
	top := "/" + strings.Repeat("d", 255)
	ada.Move("/B"+top, "/B/x"+top).Want(414).WantText("path", "4096")
	ada.Copy("/B"+top, "/B/x"+top).Want(414).WantText("path", "4096")
	ada.WantNames("/B/x")
	bob.Get(file).WantBody("deep")
}

func TestLimitOfHeaders(t *testing.T) {
	d, bob, _ := startColleagues(t)
	bob.Head("/B", "X-Padding: "+strings.Repeat("x", 120<<10)).Want(200)
	text := beginRequest(t, d, bob, "GET", "/B", "X-Padding: "+strings.Repeat("x", 140<<10)).want(431)
	if !strings.Contains(text, "Header") {
		t.Errorf("the refusal %q does not name the limit", text)
	}
}

func TestLimitOfTheAllowance(t *testing.T) {
	d, bob, _ := startColleagues(t)
	cam, sam := d.As("cam"), d.As("sam")
	bob.Create("/B/report.docx", beforeSave, "full")
	large := strings.Repeat("x", 33<<20)
	sam.Put("/B/1.tmp", large).Want(201)
	beginRequest(t, d, sam, "PUT", "/B/2.tmp", fmt.Sprint("Content-Length: ", len(large)), "Expect: 100-continue").want(507)
	sam.PutChunked("/B/2.tmp", large).Want(507).WantText("allowance", "64 MiB")
	sam.Copy("/B/1.tmp", "/B/2.tmp").Want(403, 507)
	sam.Delete("/B/1.tmp").Want(204)
	sam.Put("/B/2.tmp", large).Want(201)

	for i := range 2000 {
		cam.Put(fmt.Sprintf("/B/%d.cam.tmp", i), "").Want(201)
	}
	cam.Put("/B/more.tmp", "").Want(507).WantText("allowance", "2000 files")
	cam.Put("/B/.DS_Store", "").Want(507)
	cam.Mkcol("/B/" + finderBox).Want(507)
	cam.Put("/B/ordinary.docx", "is not held up").Want(201)
	cam.Delete("/B/0.cam.tmp").Want(204)
	cam.Put("/B/more.tmp", "").Want(201)
}

// The time limits run on the real clock, so this server has short ones.
func TestLimitsOfTime(t *testing.T) {
	t.Parallel()
	const idle = 4 * time.Second
	d := drive.Prepare(t, colleagues, drive.Options{})
	s, err := server.New(d.Config, server.Options{IdleTimeout: idle, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	web := httptest.NewUnstartedServer(nil)
	web.Config = s.HTTPServer()
	web.Start()
	t.Cleanup(web.Close)
	d.URL = web.URL
	bob := d.As("bob")
	bob.Put("/B/stalled", "whole").Want(201)

	head := dialWire(t, d)
	head.send("GET /dav/B/stalled HTTP/1.1\r\nHost: files\r\n")
	upload := beginRequest(t, d, bob, "PUT", "/B/stalled", "Content-Length: 10")
	upload.send("half")
	query := beginRequest(t, d, bob, "PROPFIND", "/B", "Depth: 0", "Content-Length: 10")

	const drops = 60
	slow := beginRequest(t, d, bob, "PUT", "/B/slow", fmt.Sprint("Content-Length: ", drops))
	for range drops {
		time.Sleep(idle * 3 / 2 / drops)
		slow.send("x")
	}
	slow.want(201)

	for _, stalled := range []*wire{upload, query} {
		if text := stalled.want(408); !strings.Contains(text, "idle time") {
			t.Errorf("the refusal %q does not name the limit", text)
		}
	}
	if rest, err := io.ReadAll(head); err != nil || len(rest) > 0 && !strings.HasPrefix(string(rest), "HTTP/1.1 4") {
		t.Errorf("a request whose headers never end got %q (%v), want its connection closed", rest, err)
	}
	bob.Get("/B/stalled").WantBody("whole")
}
