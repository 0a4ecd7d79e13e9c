package config

import (
	"net/url"
	"strings"

	"golang.org/x/net/idna"
)

// readOrigins returns cors_origins as browsers write them in the Origin header.
func readOrigins(top *table) (origins []string) {
	const name, example = "cors_origins", `"https://app.keeweb.info"`
	for _, text := range top.list(name) {
		u, err := url.Parse(strings.TrimRight(strings.TrimSpace(text), "/"))
		switch {
		case strings.Contains(text, "*"):
			top.refuseWord(name, text, "%q would let unknown sites try passwords from people's browsers; name each site, like %s", text, example)
		case err != nil || u.Scheme == "" || u.Scheme == "file" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#"):
			top.refuseWord(name, text, "%q is not the origin of a site; write it like %s", text, example)
		case u.Path != "":
			top.refuseWord(name, text, `%q has a path, but browsers tell only the site; write "%s://%s"`, text, u.Scheme, u.Host)
		default:
			if u.Scheme == "http" && !loopback(u.Hostname()) {
				top.warn(name, "anyone on the network can change the pages of %s, and so read the passwords typed there; use https://", text)
			}
			origins = append(origins, u.Scheme+"://"+originHost(u))
		}
	}
	return origins
}

func originHost(u *url.URL) string {
	host := strings.ToLower(u.Host)
	if port := u.Port(); u.Scheme == "https" && port == "443" || u.Scheme == "http" && port == "80" {
		host = strings.TrimSuffix(host, ":"+port)
	}
	name, port, hasPort := strings.Cut(host, ":")
	ascii, err := idna.Lookup.ToASCII(name)
	switch {
	case err != nil: // such as an IPv6 address
		return host
	case hasPort:
		return ascii + ":" + port
	}
	return ascii
}
