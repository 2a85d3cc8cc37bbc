// Package openapi builds the description of the REST API from the files in source,
// one for each service. source.go says how they are written.
package openapi

import (
	"bytes"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"

	"go.yaml.in/yaml/v3"
)

//go:embed source
var sources embed.FS

var built = sync.OnceValues(func() (*document, error) { return build(sources) })

// Routes lists the described routes, such as "GET /v1/webhooks/{id}". The sources are part of
// the program and are tested, so their error is left to JSON to report.
func Routes() (routes []string) {
	if doc, err := built(); err == nil {
		for path, operations := range doc.Paths {
			for method := range operations {
				routes = append(routes, strings.ToUpper(method)+" "+path)
			}
		}
	}
	slices.Sort(routes)
	return routes
}

// JSON returns the OpenAPI document.
var JSON = sync.OnceValues(func() ([]byte, error) {
	doc, err := built()
	if err != nil {
		return nil, fmt.Errorf("the API description: %w", err)
	}
	return json.Marshal(doc)
})

type document struct {
	OpenAPI    string                          `json:"openapi"`
	Info       *fragment                       `json:"info"`
	Servers    []server                        `json:"servers"`
	Tags       []fragment                      `json:"tags"`
	Paths      map[string]map[string]operation `json:"paths"`
	Components components                      `json:"components"`
}

type server struct {
	URL string `json:"url"`
}

type components struct {
	SecuritySchemes map[string]fragment `json:"securitySchemes"`
	Parameters      map[string]fragment `json:"parameters"`
	Responses       map[string]response `json:"responses"`
	Schemas         map[string]fragment `json:"schemas"`
}

func build(files fs.FS) (*document, error) {
	var shared common
	if err := read(files, "source/common.yaml", &shared); err != nil {
		return nil, err
	}
	doc := &document{
		OpenAPI: "3.0.3", Info: &shared.Info, Servers: []server{{URL: "/"}}, Paths: map[string]map[string]operation{},
		Components: components{SecuritySchemes: shared.SecuritySchemes, Parameters: shared.Parameters, Schemas: shared.Schemas, Responses: map[string]response{}},
	}
	for status, causes := range shared.Errors {
		doc.Components.Responses[errorName(status)] = errorResponse(status, causes)
	}
	for _, name := range shared.Services {
		if err := doc.addService(files, "source/"+name+".yaml", shared.Errors); err != nil {
			return nil, err
		}
	}
	return doc, nil
}

func (d *document) addService(files fs.FS, name string, commonErrors causes) error {
	var s service
	if err := read(files, name, &s); err != nil {
		return err
	}
	if err := errors.Join(merge(d.Components.Schemas, s.Schemas), merge(d.Components.Parameters, s.Parameters)); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	for _, section := range s.Sections {
		d.Tags = append(d.Tags, objectOf("name", textOf(section.Tag), "description", textOf(section.Description)))
		for pattern, r := range section.Routes {
			method, path, _ := strings.Cut(pattern, " ")
			if len(r.Access) == 0 {
				return fmt.Errorf("%s: %s does not say who may call it", name, pattern)
			}
			if d.Paths[path] == nil {
				d.Paths[path] = map[string]operation{}
			}
			op := d.operationOf(r, section.Tag)
			addErrors(op.Responses, r.commonStatuses(path), commonErrors, s.Errors, r.Errors)
			d.Paths[path][strings.ToLower(method)] = op
		}
	}
	return nil
}

func read[T common | service](files fs.FS, name string, into *T) error {
	content, err := fs.ReadFile(files, name)
	if err != nil {
		return err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(content))
	decoder.KnownFields(true)
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func merge(into, more map[string]fragment) error {
	for name := range more {
		if _, taken := into[name]; taken {
			return fmt.Errorf("another file defines %s", name)
		}
	}
	maps.Copy(into, more)
	return nil
}
