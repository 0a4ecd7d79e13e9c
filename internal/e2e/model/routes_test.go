package model

import (
	"go/ast"
	"go/parser"
	gotoken "go/token"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"roledav/internal/lab/drive"
)

// A routeTable has the server's routes, as patterns of a ServeMux, and notes which of them the model has tried.
// Nobody keeps a list of them: the server is asked, and for what it does not describe its source is read.
type routeTable struct {
	mux   *http.ServeMux
	tried map[string]bool
	pages map[string]bool // some of these never succeed, so any answer counts
}

func findRoutes(t *testing.T) *routeTable {
	table := &routeTable{mux: http.NewServeMux(), tried: map[string]bool{}, pages: map[string]bool{}}
	d := drive.Start(t, drive.SideBySide, drive.Options{Alone: true})
	defer d.Stop()
	description := drive.Decode[struct {
		Paths map[string]map[string]struct{}
	}](d.As(admin).API(http.MethodGet, "/openapi.json", nil).OK())
	for route, methods := range description.Paths {
		for method := range methods {
			table.add(strings.ToUpper(method) + " /api/v1" + route)
			if rest, isTus := strings.CutPrefix(route, "/uploads"); isTus && method != "get" {
				table.add(strings.ToUpper(method) + " /s/{token}/.roledav/uploads" + rest)
			}
		}
	}
	patterns, families := routesInSource(t)
	for _, pattern := range patterns {
		table.add(pattern)
		table.pages[pattern] = true
	}
	for _, family := range families {
		if allow := d.Visitor().Request(http.MethodOptions, family+"/x/y", nil).Header.Get("Allow"); allow != "" && family != "/api" {
			for method := range strings.SplitSeq(allow, ", ") {
				table.add(method + " " + family + "/")
			}
		} else if !slices.ContainsFunc(table.all(), func(pattern string) bool { return strings.Contains(pattern+"/", " "+family+"/") }) {
			table.add("GET " + family + "/")
		}
	}
	if len(description.Paths) == 0 || len(patterns) == 0 || len(families) == 0 {
		t.Fatalf("found %d paths of the API, %d patterns and %d families of addresses", len(description.Paths), len(patterns), len(families))
	}
	return table
}

func (table *routeTable) add(pattern string) {
	if _, known := table.tried[pattern]; !known {
		table.tried[pattern] = false
		// A ServeMux would take a HEAD for a GET, and refuse some pairs of patterns for that.
		table.mux.Handle("_"+pattern, http.NotFoundHandler())
	}
}

func (table *routeTable) all() []string { return slices.Sorted(maps.Keys(table.tried)) }

func (table *routeTable) note(q request, status int) {
	target, err := url.ParseRequestURI(q.target)
	if err != nil {
		return
	}
	if _, pattern := table.mux.Handler(&http.Request{Method: "_" + q.method, URL: target}); pattern != "" {
		if pattern = pattern[1:]; status < http.StatusBadRequest || table.pages[pattern] {
			table.tried[pattern] = true
		}
	}
}

func (table *routeTable) unknown() []string {
	return where(table.all(), func(pattern string) bool { return !table.tried[pattern] })
}

// routesInSource returns the patterns that the product gives to a ServeMux, and the
// first parts of the addresses between which the server's routeOf chooses.
func routesInSource(t *testing.T) (patterns, families []string) {
	constants, handled, chosen := map[string]ast.Expr{}, []ast.Expr{}, []ast.Expr{}
	for _, file := range productFiles(t) {
		for _, decl := range file.Decls {
			function, _ := decl.(*ast.FuncDecl)
			for n := range ast.Preorder(decl) {
				switch n := n.(type) {
				case *ast.ValueSpec:
					for i, value := range n.Values {
						constants[n.Names[i].Name] = value
					}
				case *ast.CallExpr:
					if f, ok := n.Fun.(*ast.SelectorExpr); ok && (f.Sel.Name == "Handle" || f.Sel.Name == "HandleFunc") && len(n.Args) == 2 {
						handled = append(handled, n.Args[0])
					}
				case *ast.BasicLit, *ast.Ident:
					if function != nil && function.Name.Name == "routeOf" {
						chosen = append(chosen, n.(ast.Expr))
					}
				}
			}
		}
	}
	for _, e := range handled {
		if pattern := textOf(e, constants); strings.Contains(pattern, " /") {
			patterns = append(patterns, unknownPart.ReplaceAllString(pattern, "/{name}"))
		} else {
			t.Errorf("cannot read the method and path of the route %q", pattern)
		}
	}
	for _, e := range chosen {
		if text := textOf(e, constants); len(text) > 1 && text[0] == '/' {
			families = append(families, text)
		}
	}
	return patterns, families
}

var unknownPart = regexp.MustCompile(`/[^/]*\?$`)

// textOf works out a constant string, with a question mark for each part that is none.
func textOf(e ast.Expr, constants map[string]ast.Expr) string {
	switch e := e.(type) {
	case *ast.BasicLit:
		if text, err := strconv.Unquote(e.Value); err == nil {
			return text
		}
	case *ast.BinaryExpr:
		return textOf(e.X, constants) + textOf(e.Y, constants)
	case *ast.SelectorExpr:
		return textOf(e.Sel, constants)
	case *ast.Ident:
		if value, ok := constants[e.Name].(*ast.BasicLit); ok {
			return textOf(value, constants)
		}
	}
	return "?"
}

// productFiles parses the packages under internal that serve HTTP.
func productFiles(t *testing.T) (files []*ast.File) {
	err := filepath.WalkDir("../..", func(name string, e fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case e.IsDir() && slices.Contains(words("lab bench e2e testdata static"), e.Name()):
			return fs.SkipDir
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			file, err := parser.ParseFile(gotoken.NewFileSet(), name, nil, parser.SkipObjectResolution)
			files = append(files, file)
			return err
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}
