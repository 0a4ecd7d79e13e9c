package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOriginsAreReadAsBrowsersWriteThem(t *testing.T) {
	file := filepath.Join(t.TempDir(), "config.toml")
	for written, want := range map[string]string{
		"HTTPS://App.Example.org:443/": "[https://app.example.org]", " https://app.example.org:8443 ": "[https://app.example.org:8443]", //nolint:gocritic // the spaces are the case
		"https://bücher.example": "[https://xn--bcher-kva.example]", "http://[::1]:80": "[http://[::1]]", "app://obsidian.md": "[app://obsidian.md]",
		"http://wiki.example.org": "use https://",
		"*":                       "name each site", "https://*.example.org": "name each site",
		"null": "not the origin", "app.example.org": "not the origin", "file:///app.html": "not the origin", "https://a@example.org": "not the origin",
		"https://example.org/keeweb": `write "https://example.org"`,
	} {
		if err := os.WriteFile(file, fmt.Appendf(nil, "cors_origins = [%q]\n%s", written, role), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := Load(file)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(c.CORSOrigins, c.Warnings)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q: %s, want %s", written, got, want)
		}
	}
}
