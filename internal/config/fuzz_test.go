package config

import (
	"fmt"
	"math/big"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// readText is [Load] for a text. It passes over one that would have it read another file.
func readText(dir string, data []byte) (c *Config, tried bool, err error) {
	r := &reader{name: "config.toml", dir: dir, secrets: map[string]string{}}
	if err := r.parse(data); err != nil {
		return nil, true, err
	}
	if all := fmt.Sprint(r.document); strings.Contains(all, "_file") || strings.Contains(all, "database") {
		return nil, false, nil
	}
	c = &Config{secrets: r.secrets}
	c.read(r)
	return c, true, r.err()
}

// A file is refused with its name on each line of the complaint, or gives a configuration that can be used, and the same each time.
func FuzzConfiguration(f *testing.F) {
	fileKeys := regexp.MustCompile(`(?m)^.*(_file|database|\[cluster\]).*$`)
	for _, text := range []string{awkward, everyKey, Starter, "cors_origins = ['https://Bücher.example:443/']\ntrusted_proxies = ['::1']\npublic_url = 'https://a.example/'"} {
		f.Add([]byte(fileKeys.ReplaceAllString(text, "")))
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, data []byte) {
		c, tried, err := readText(dir, data)
		if !tried {
			return
		}
		again, _, errAgain := readText(dir, data)
		if (err == nil) != (errAgain == nil) {
			t.Fatalf("first %v, then %v", err, errAgain)
		}
		if err != nil {
			if !strings.HasPrefix(err.Error(), "config.toml:") {
				t.Fatalf("the complaint is %q", err)
			}
			return
		}
		if c.Rules == nil || c.RulesDigest != again.RulesDigest || !filepath.IsAbs(c.StateDir) || !filepath.IsAbs(c.Storage.Path) ||
			c.SessionLifetime <= 0 || min(c.ShutdownTimeout, c.Storage.KeepTrash, c.Storage.ProtectHistory) < 0 || c.Storage.KeepVersions < 0 {
			t.Fatalf("it gives %+v", c)
		}
	})
}

// A time that Go reads too has the same length, and none is negative.
func FuzzDuration(f *testing.F) {
	for _, seed := range []string{"0", "1h30m", "1.5 days 2 ms", "15250w", "15251w", "9223372036854.775807ms"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, ok := ParseDuration(text)
		want, err := time.ParseDuration(text)
		if ok && (got < 0 || err == nil && (got-want).Abs() > time.Duration(len(text))+want>>40) {
			t.Fatalf("%q is read as %v, and by Go as %v", text, got, want)
		}
	})
}

// A size that is accepted is its number times its unit, as exact arithmetic has it.
func FuzzSize(f *testing.F) {
	for _, seed := range []string{"500MB", "1.5 GiB", "1,5GB", "0.1b", "8EiB", "9223372036854775807", "17k"} {
		f.Add(seed)
	}
	form := regexp.MustCompile(`^(\d+(?:\.\d+)?) ?(?:([kmgtpe])(i?))?b?$`)
	f.Fuzz(func(t *testing.T, text string) {
		r := &reader{}
		got := r.open(nil, map[string]any{"quota": text}).size("quota")
		if r.err() != nil {
			return
		}
		m := form.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(text), " ")))
		if m == nil || got <= 0 {
			t.Fatalf("%q is read as %d", text, got)
		}
		exact, _ := new(big.Rat).SetString(m[1])
		for i := 0; m[2] != "" && i <= strings.Index("kmgtpe", m[2]); i++ {
			exact.Mul(exact, big.NewRat(1000+24*int64(len(m[3])), 1))
		}
		if want, _ := exact.Float64(); float64(got) > want*(1+1e-12) || float64(got) < want*(1-1e-12)-1 {
			t.Fatalf("%q is read as %d, want %f", text, got, want)
		}
	})
}
