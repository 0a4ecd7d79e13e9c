package config

import (
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"
)

func (c *Config) readNetwork(top *table) {
	c.Listen = top.address("listen", "127.0.0.1:8080")
	c.MetricsListen = top.address("metrics_listen", "")
	if c.MetricsListen == c.Listen && !strings.HasSuffix(c.Listen, ":0") {
		top.refuse("metrics_listen", "is the same as listen; choose another port, or leave it out to serve /metrics to admins")
	}
	c.PublicURL = readPublicURL(top)
	c.TrustedProxies = readProxies(top)
	c.CORSOrigins = readOrigins(top)
	c.InsecurePlainHTTP = top.boolean("insecure_plain_http", false)
	c.ShutdownTimeout = top.duration("shutdown_timeout", time.Minute)
	c.SessionLifetime = top.positiveDuration("session_lifetime", 12*time.Hour)
	if t := top.table("tls"); t.given() {
		t.require("cert", `"cert.pem"`)
		t.require("key", `"key.pem"`)
		c.TLS = &TLS{Cert: t.existingFile("cert"), Key: t.existingFile("key")}
	}
	c.refusePlainHTTP(top)
}

func (c *Config) refusePlainHTTP(top *table) {
	host, _, _ := net.SplitHostPort(c.Listen)
	switch {
	case c.InsecurePlainHTTP:
	case c.TLS == nil && !loopback(host) && len(c.TrustedProxies) == 0:
		top.refuse("listen", "plain HTTP on %s would send passwords over the network in the clear; add [tls], "+
			"name the proxy that ends TLS in trusted_proxies, or set insecure_plain_http = true", c.Listen)
	case c.PublicURL != nil && c.PublicURL.Scheme == "http" && !loopback(c.PublicURL.Hostname()):
		top.refuse("public_url", "http:// would send passwords over the network in the clear; "+
			"use https://, or set insecure_plain_http = true")
	}
}

// loopback asks no resolver: what a name means can change after the check.
func loopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

func (t *table) address(name, otherwise string) string {
	address := t.text(name, otherwise)
	if address == "" {
		return ""
	}
	_, port, _ := net.SplitHostPort(address)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		t.refuse(name, `%q is not a host and a port; write it like "127.0.0.1:8080", or ":8443" for every interface`, address)
		return otherwise
	}
	return address
}

func readPublicURL(top *table) *url.URL {
	text := top.text("public_url", "")
	if text == "" {
		return nil
	}
	u, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#") {
		top.refuse("public_url", `must be an address like "https://files.example.org", with no user, query or fragment`)
		return nil
	}
	if u.Path != "" {
		top.refuse("public_url", `must have no path, since roledav needs a host name of its own; write it like "%s://%s"`, u.Scheme, u.Host)
		return nil
	}
	return u
}

func readProxies(top *table) (proxies []netip.Prefix) {
	for _, text := range top.list("trusted_proxies") {
		prefix, err := netip.ParsePrefix(text)
		if addr, notAddr := netip.ParseAddr(text); notAddr == nil {
			prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
		}
		if err != nil {
			top.refuseWord("trusted_proxies", text, `%q is not an IP address or a network; write it like "127.0.0.1" or "10.0.0.0/24"`, text)
		} else if prefix.Bits() == 0 {
			top.warn("trusted_proxies", "%s trusts every client to say who and where it is; name only the proxy", text)
		}
		proxies = append(proxies, prefix.Masked())
	}
	return proxies
}
