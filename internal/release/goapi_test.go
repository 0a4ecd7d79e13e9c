package release

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
)

var public = []string{"roledav/authz", "roledav/store", "roledav/dav"}

// goFacts describes all that another module can name in the public packages.
func goFacts(t *testing.T) []string {
	archives := map[string]string{}
	list := exec.Command("go", append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...)
	for line := range strings.Lines(output(t, list)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		archives[path] = file
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(archives[path]) })
	var packages []*types.Package
	for _, path := range public {
		p, err := compiled.Import(path)
		must(t, err)
		packages = append(packages, p)
	}
	return describeGo(packages)
}

// A goAPI knows a type by its public name, also when that is an alias of an internal one.
type goAPI struct {
	aliases map[types.Type]string
	facts   []string
}

func describeGo(packages []*types.Package) []string {
	a := &goAPI{aliases: map[types.Type]string{}}
	var exported []types.Object
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			object := p.Scope().Lookup(name)
			if !object.Exported() {
				continue
			}
			exported = append(exported, object)
			if n, ok := object.(*types.TypeName); ok && n.IsAlias() {
				a.aliases[types.Unalias(n.Type())] = p.Name() + "." + name
			}
		}
	}
	for _, object := range exported {
		switch name := object.Pkg().Name() + "." + object.Name(); object := object.(type) {
		case *types.Const:
			a.add("const %s %s = %s", name, a.spell(object.Type()), object.Val().ExactString())
		case *types.TypeName:
			a.describeType(name, types.Unalias(object.Type()))
		default:
			a.add("value %s %s", name, a.spell(object.Type()))
		}
	}
	return a.facts
}

func (a *goAPI) add(format string, args ...any) {
	a.facts = append(a.facts, fmt.Sprintf(format, args...))
}

func (a *goAPI) describeType(name string, t types.Type) {
	if types.Comparable(t) {
		a.add("comparable %s", name)
	}
	switch u := t.Underlying().(type) {
	case *types.Struct:
		a.add("type %s struct", name)
		for f := range u.Fields() {
			if f.Exported() {
				a.add("field %s.%s %s", name, f.Name(), a.spell(f.Type()))
			}
		}
	case *types.Interface: // on one line, since a further method breaks those who implement it
		var methods []string
		for m := range u.Methods() {
			methods = append(methods, m.Name()+" "+a.spell(m.Type()))
		}
		a.add("type %s interface{%s}", name, strings.Join(methods, "; "))
	default:
		a.add("type %s %s", name, a.spell(u))
	}
	for star, receiver := range map[string]types.Type{"": t, "*": types.NewPointer(t)} {
		for m := range types.NewMethodSet(receiver).Methods() {
			if m.Obj().Exported() {
				a.add("method %s%s.%s %s", star, name, m.Obj().Name(), a.spell(m.Type()))
			}
		}
	}
}

// spell writes a type without the names of parameters, which are no part of the promise.
func (a *goAPI) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Pointer:
		return "*" + a.spell(t.Elem())
	case *types.Slice:
		return "[]" + a.spell(t.Elem())
	case *types.Map:
		return "map[" + a.spell(t.Key()) + "]" + a.spell(t.Elem())
	case *types.Signature:
		params := a.spellAll(t.Params())
		if t.Variadic() {
			params += "..."
		}
		return "func(" + params + ") (" + a.spellAll(t.Results()) + ")"
	default:
		if alias, ok := a.aliases[t]; ok {
			return alias
		}
		return types.TypeString(t, (*types.Package).Name)
	}
}

func (a *goAPI) spellAll(list *types.Tuple) string {
	var all []string
	for v := range list.Variables() {
		all = append(all, a.spell(v.Type()))
	}
	return strings.Join(all, ", ")
}
