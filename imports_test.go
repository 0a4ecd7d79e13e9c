package roledav_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// mayImport says which of our packages each one may use outside its tests.
var mayImport = map[string][]string{
	"authz":                {},
	"internal/claim":       {"internal/slashpath"},
	"internal/slashpath":   {},
	"internal/round":       {},
	"internal/kv":          {"internal/claim"},
	"internal/kv/boltkv":   {"internal/kv"},
	"internal/beacon":      {},
	"internal/kv/pgkv":     {"internal/claim", "internal/failpoint", "internal/kv", "internal/kv/boltkv", "internal/round"},
	"store":                {"internal/disk", "internal/beacon", "internal/kv/pgkv", "internal/claim", "internal/kv", "internal/kv/boltkv", "internal/failpoint", "internal/casefold", "internal/round", "internal/slashpath"},
	"internal/refusal":     {"store"},
	"internal/media":       {},
	"internal/saving":      {"authz", "internal/media"},
	"internal/archive":     {"store", "internal/refusal", "internal/saving", "internal/casefold", "internal/deflate64"},
	"internal/match":       {},
	"internal/thumbnail":   {"internal/refusal"},
	"internal/files":       {"internal/rawname", "internal/failpoint", "internal/match", "authz", "store", "internal/archive", "internal/media", "internal/refusal", "internal/saving", "internal/casefold", "internal/checksum", "internal/rewind", "internal/slashpath"},
	"internal/visit":       {"internal/checksum", "internal/download", "internal/files", "internal/identity", "internal/media", "internal/refusal", "internal/tus"},
	"internal/download":    {"internal/files"},
	"dav":                  {"internal/rawname", "authz", "store", "internal/download", "internal/files", "internal/media", "internal/refusal", "internal/checksum"},
	"internal/admission":   {},
	"internal/compression": {},
	"internal/socket":      {},
	"internal/casefold":    {},
	"internal/checksum":    {},
	"internal/deflate64":   {},
	"internal/tus":         {"internal/files", "internal/refusal", "store"},
	"internal/disk":        {"internal/failpoint", "internal/kv"},
	"internal/owners":      {"authz", "internal/slashpath"},
	"internal/rawname":     {},
	"internal/failpoint":   {},
	"internal/sso":         {},
	"internal/identity":    {"authz"},
	"internal/config":      {"internal/saving", "internal/kv/pgkv", "authz", "internal/identity", "internal/sso"},
	"internal/credential":  {"authz", "internal/files", "internal/refusal", "internal/slashpath", "store"},
	"internal/report":      {"internal/rawname"},
	"internal/admin":       {"authz", "internal/config", "internal/credential", "internal/files", "internal/refusal", "internal/report", "internal/slashpath"},
	"internal/rewind":      {"store"},
	"internal/api":         {"internal/rawname", "internal/thumbnail", "authz", "internal/download", "internal/files", "internal/refusal", "internal/credential", "internal/identity", "internal/tus", "internal/admin", "internal/report"},
	"internal/web":         {"internal/visit", "internal/compression", "authz", "internal/files", "internal/refusal", "internal/credential", "internal/identity", "internal/sso"},
	"internal/server":      {"internal/rawname", "internal/visit", "internal/admission", "internal/compression", "internal/socket", "authz", "dav", "internal/files", "internal/refusal", "store", "internal/api", "internal/config", "internal/credential", "internal/identity", "internal/web", "internal/sso", "internal/admin", "internal/slashpath"},
	"internal/control":     {"internal/owners", "authz", "internal/files", "internal/refusal", "store", "internal/config", "internal/server", "internal/admin", "internal/report"},
	"cmd/roledav":          {"internal/disk", "internal/owners", "authz", "internal/files", "internal/refusal", "store", "internal/config", "internal/control", "internal/identity", "internal/server", "internal/sso", "internal/admin", "internal/report"},
}

// onlyIn names the one package that may use each of these modules.
var onlyIn = map[string]string{
	"github.com/jackc/pgx":       "internal/kv/pgkv",
	"go.etcd.io/bbolt":           "internal/kv/boltkv",
	"github.com/go-ldap/ldap":    "internal/identity",
	"github.com/coreos/go-oidc":  "internal/sso",
	"golang.org/x/oauth2":        "internal/sso",
	"github.com/jcmturner":       "internal/identity",
	"github.com/BurntSushi/toml": "internal/config",
}

// pure is all that authz may use: nothing that does I/O or tells the time.
var pure = []string{"cmp", "errors", "fmt", "maps", "slices", "strconv", "strings", "unicode"}

func refusedImport(pkg, imported string) bool {
	if ours, ok := strings.CutPrefix(imported, "roledav/"); ok {
		return !slices.Contains(mayImport[pkg], ours)
	}
	for module, owner := range onlyIn {
		if strings.HasPrefix(imported, module) && pkg != owner {
			return true
		}
	}
	switch pkg {
	case "authz":
		return !slices.Contains(pure, imported)
	case "store", "internal/files", "internal/identity":
		return imported == "net/http"
	case "internal/api", "internal/web", "internal/credential", "internal/saving", "internal/download": // they reach files through the file service alone
		return imported == "os" || imported == "syscall" || imported == "golang.org/x/sys/unix"
	}
	return false
}

func TestImportRules(t *testing.T) {
	seen := map[string]bool{}
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		pkg := filepath.ToSlash(filepath.Dir(path))
		fixture := slices.ContainsFunc([]string{"internal/lab", "internal/e2e", "internal/bench", "internal/release"}, func(dir string) bool { return strings.HasPrefix(pkg, dir) })
		if err != nil || fixture || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		if seen[pkg] = true; mayImport[pkg] == nil {
			t.Errorf("%s: say in mayImport what this package may use", path)
		}
		for _, spec := range file.Imports {
			if imported, _ := strconv.Unquote(spec.Path.Value); refusedImport(pkg, imported) {
				t.Errorf("%s must not import %s", path, imported)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for pkg := range mayImport {
		if !seen[pkg] {
			t.Errorf("there is no package %s", pkg)
		}
	}
}
