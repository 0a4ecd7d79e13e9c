package api

import (
	"encoding/json"
	"net/http"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"roledav/internal/credential"
)

// huma takes these two settings only as globals.
func init() {
	huma.NewError = fromHuma
	huma.DefaultArrayNullable = false
}

// humaConfig leaves out huma's defaults: a docs page that loads scripts from
// elsewhere, and a $schema field in every answer.
func humaConfig(version string) huma.Config {
	return huma.Config{
		Formats: map[string]huma.Format{"application/json": jsonFormat, "json": jsonFormat},
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "roledav", Version: version,
				Description: "A path is what follows /dav in a file's URL, not escaped. " +
					"Uploads, downloads, moves, copies and deletions go through WebDAV.",
			},
			Components: &huma.Components{SecuritySchemes: map[string]*huma.SecurityScheme{
				"password": {Type: "http", Scheme: "basic", Description: "A password, or a key under its maker's name."},
				"key":      {Type: "http", Scheme: "bearer"},
				"kerberos": {Type: "http", Scheme: "negotiate"},
				"session":  {Type: "apiKey", In: "cookie", Name: credential.Cookie},
			}},
			Security: []map[string][]string{{"password": {}}, {"key": {}}, {"kerberos": {}}, {"session": {}}},
		},
	}
}

func (s *service) describe(format, mediaType string, marshal func() ([]byte, error)) {
	marshal = sync.OnceValues(marshal)
	s.mux.HandleFunc("GET "+prefix+"/openapi."+format, func(w http.ResponseWriter, r *http.Request) {
		text, err := marshal()
		if err != nil {
			problemFor(r.Context(), s.Log, "openapi", err).write(w)
			return
		}
		w.Header().Set("Content-Type", mediaType)
		_, _ = w.Write(text) // the client has gone
	})
}

// openAPIRoutes comes after all other routes.
func (s *service) openAPIRoutes() {
	letAnswersGrow(s.huma.OpenAPI())
	// huma's own routes for these fill their caches without a lock.
	s.describe("json", "application/json", func() ([]byte, error) { return json.Marshal(s.huma.OpenAPI()) })
	s.describe("yaml", "application/yaml", s.huma.OpenAPI().YAML)
}

// letAnswersGrow keeps a generated client from refusing a field that a later
// release adds. What a request may hold stays closed.
func letAnswersGrow(spec *huma.OpenAPI) {
	registry, inRequests := spec.Components.Schemas, map[*huma.Schema]bool{}
	var mark func(*huma.Schema)
	mark = func(s *huma.Schema) {
		if s == nil {
			return
		}
		if s.Ref != "" {
			s = registry.SchemaFromRef(s.Ref)
		}
		inRequests[s] = true
		mark(s.Items)
		for _, property := range s.Properties {
			mark(property)
		}
	}
	for _, path := range spec.Paths {
		for _, op := range []*huma.Operation{path.Post, path.Put, path.Patch, path.Delete} {
			if op != nil && op.RequestBody != nil {
				mark(op.RequestBody.Content["application/json"].Schema)
			}
		}
	}
	for _, s := range registry.Map() {
		if !inRequests[s] {
			s.AdditionalProperties = nil
		}
	}
}
