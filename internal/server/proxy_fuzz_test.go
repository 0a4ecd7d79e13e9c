package server

import (
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"roledav/internal/config"
)

// A client cannot choose its address, whatever it claims before a trusted proxy adds its word. With no proxy, it chooses nothing.
func FuzzForwarded(f *testing.F) {
	f.Add("10.0.0.2, [::ffff:10.0.0.3]:80,fe80::1%eth0", "HTTPS, http", "files.example.org:8443, inner")
	f.Add(",", "", "a/b@c")
	set := &settings{cfg: &config.Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}
	f.Fuzz(func(t *testing.T, claimed, scheme, host string) {
		const client = "192.0.2.7"
		for peer, hops := range map[string][]string{client: {claimed}, "10.0.0.1": {claimed + ", " + client}, "10.0.0.9": {claimed, client + ",10.0.0.1"}} {
			x, r := &exchange{set: set}, &http.Request{RemoteAddr: peer + ":1", Host: "own", Header: http.Header{
				"X-Forwarded-For": hops, "X-Forwarded-Proto": {scheme}, "X-Forwarded-Host": {host},
			}}
			x.locate(r)
			if x.from.String() != client || peer == client && (x.https || r.Host != "own") || r.Host == "" || strings.ContainsAny(r.Host, "/\\@?#\"<> \r\n") {
				t.Fatalf("from %s, it is %s at %q, with HTTPS %t", peer, x.from, r.Host, x.https)
			}
		}
	})
}
