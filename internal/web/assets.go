package web

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"

	"roledav/internal/compression"
)

//go:embed static
var staticFiles embed.FS

// assetTypes does not depend on the host's mime.types, since a browser refuses
// a module of the wrong type.
var assetTypes = map[string]string{
	".js":  "text/javascript; charset=utf-8",
	".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml",
}

// assets serves the scripts and styles under /ui/BUILD/. The build is a hash of
// them all, so a browser keeps them for good and never mixes two releases.
type assets struct {
	build   string
	files   map[string]asset
	modules []string
}

type asset struct {
	plain   []byte
	gzipped func() []byte
}

var loadAssets = sync.OnceValue(func() *assets {
	a := &assets{files: map[string]asset{}}
	hash := sha256.New()
	err := fs.WalkDir(staticFiles, "static", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || assetTypes[path.Ext(file)] == "" {
			return err
		}
		plain, err := staticFiles.ReadFile(file)
		name := strings.TrimPrefix(file, "static/")
		a.files[name] = asset{plain, sync.OnceValue(func() []byte { return compress(plain) })}
		if path.Ext(name) == ".js" && !strings.HasPrefix(name, "js/visitor/") {
			a.modules = append(a.modules, name)
		}
		hash.Write([]byte(name))
		hash.Write(plain)
		return err
	})
	if err != nil {
		panic(err) // they are part of the binary
	}
	a.build = hex.EncodeToString(hash.Sum(nil)[:6])
	return a
})

func compress(plain []byte) []byte {
	var b bytes.Buffer
	z := gzip.NewWriter(&b)
	_, _ = z.Write(plain) // a buffer takes everything
	_ = z.Close()
	return b.Bytes()
}

func (a *assets) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	file, ok := a.files[name]
	if !ok || r.PathValue("build") != a.build {
		http.NotFound(w, r)
		return
	}
	h, body := w.Header(), file.plain
	if compression.Accepted(r.Header) {
		h.Set("Content-Encoding", "gzip")
		body = file.gzipped()
	}
	h.Set("Content-Type", assetTypes[path.Ext(name)])
	h.Set("Content-Length", strconv.Itoa(len(body)))
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Cache-Control", "public, max-age=31536000, immutable")
	h.Set("Vary", "Accept-Encoding")
	_, _ = w.Write(body) // fails only if the visitor has left
}
