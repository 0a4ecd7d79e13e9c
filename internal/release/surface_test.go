package release

import (
	"encoding/xml"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"roledav/internal/config"
	"roledav/internal/lab/drive"
)

var (
	commandList = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	flagLine    = regexp.MustCompile(`(?m)^ +(-\w, )?(--[\w-]+)( \S)?`)
)

// commandFacts reads the commands and their flags from the help.
func commandFacts(t *testing.T, words []string) []string {
	name := strings.Join(append([]string{"roledav"}, words...), " ")
	help := output(t, exec.Command(drive.Binary(t), append(slices.Clone(words), "--help")...))
	facts := []string{"command " + name}
	_, flags, _ := strings.Cut(help, "Flags:")
	for _, m := range flagLine.FindAllStringSubmatch(flags, -1) {
		facts = append(facts, fmt.Sprintf("flag %s %s%s, with a value: %t", name, m[1], m[2], m[3] != ""))
	}
	if m := commandList.FindStringSubmatch(help); m != nil {
		for line := range strings.Lines(m[1]) {
			facts = append(facts, commandFacts(t, append(slices.Clone(words), strings.Fields(line)[0]))...)
		}
	}
	return facts
}

// keyFacts tries each key of testdata/keys with a date, which none takes. Only a key that is read is refused for that.
func keyFacts(t *testing.T) (facts []string) {
	list, err := os.ReadFile("testdata/keys")
	must(t, err)
	file := filepath.Join(t.TempDir(), "config.toml")
	for line := range strings.Lines(string(list)) {
		table, keys, _ := strings.Cut(line, ":")
		for key := range strings.FieldsSeq(keys) {
			must(t, os.WriteFile(file, []byte(table+"\n"+key+" = 2000-01-01\n"), 0o600))
			if _, err := config.Load(file); err != nil && strings.Contains(err.Error(), "not a date") {
				facts = append(facts, "key "+table+key)
			} else if *describe != "" {
				t.Errorf("%s%s is not read: %v", table, key, err)
			}
		}
	}
	return facts
}

type schema struct {
	Ref        string `json:"$ref"`
	Type       any
	Items      *schema
	Properties map[string]*schema
	Required   []string
}

type body struct {
	Content map[string]struct{ Schema *schema }
}

type openAPI struct {
	Paths map[string]map[string]struct {
		Parameters []struct {
			Name, In string
			Required bool
		}
		RequestBody body
		Responses   map[string]body
	}
	Components struct{ Schemas map[string]*schema }
}

// routeFacts reads the routes, their parameters and the fields of their bodies from the OpenAPI description.
func routeFacts(t *testing.T, d *drive.Drive) (facts []string) {
	api := drive.Decode[openAPI](d.As("ada").API("GET", "/openapi.json", nil).OK())
	for path, methods := range api.Paths {
		for method, op := range methods {
			route := "route " + strings.ToUpper(method) + " " + path
			var required []string
			for _, p := range op.Parameters {
				if facts = append(facts, route+" takes "+p.In+" "+p.Name); p.Required {
					required = append(required, p.Name)
				}
			}
			for _, c := range op.RequestBody.Content {
				facts, required = append(facts, api.fields(route+" takes body", c.Schema, nil)...), append(required, api.resolve(c.Schema).Required...)
			}
			facts = append(facts, fmt.Sprint(route, " requires ", slices.Sorted(slices.Values(required))))
			for _, status := range slices.Sorted(maps.Keys(op.Responses)) {
				if !strings.HasPrefix(status, "2") {
					continue
				}
				facts = append(facts, route+" answers "+status)
				for _, c := range op.Responses[status].Content {
					facts = append(facts, api.fields(route+" answers body", c.Schema, nil)...)
				}
			}
		}
	}
	if len(facts) == 0 {
		t.Fatal("the description has no routes")
	}
	return facts
}

func (api *openAPI) resolve(s *schema) *schema {
	if s.Ref != "" {
		return api.Components.Schemas[filepath.Base(s.Ref)]
	}
	return s
}

func (api *openAPI) fields(at string, s *schema, above []*schema) []string {
	if s = api.resolve(s); slices.Contains(above, s) {
		return nil
	}
	facts, above := []string{fmt.Sprint(at, " ", s.Type)}, append(slices.Clip(above), s)
	if s.Items != nil {
		facts = append(facts, api.fields(at+"[]", s.Items, above)...)
	}
	for name, field := range s.Properties {
		facts = append(facts, api.fields(at+"."+name, field, above)...)
	}
	return facts
}

// propertyFacts asks a file and a folder for the names of their properties.
func propertyFacts(d *drive.Drive) (facts []string) {
	bob := d.As("bob")
	bob.Put("/B/file", "text").Want(201)
	for _, path := range []string{"/B/", "/B/file"} {
		var answer struct {
			Prop struct {
				Names []struct{ XMLName xml.Name } `xml:",any"`
			} `xml:"response>propstat>prop"`
		}
		r := bob.Do("PROPFIND", path, `<propfind xmlns="DAV:"><propname/></propfind>`, "Depth: 0").Want(207)
		_ = xml.Unmarshal([]byte(r.Body), &answer) // what cannot be read shows as missing properties
		for _, p := range answer.Prop.Names {
			facts = append(facts, "property "+path+" "+p.XMLName.Space+" "+p.XMLName.Local)
		}
	}
	return facts
}
