package openapi

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
)

type operation struct {
	ID          string                `json:"operationId"`
	Tags        []string              `json:"tags"`
	Summary     string                `json:"summary"`
	Description string                `json:"description"`
	Access      []string              `json:"x-access"`
	Security    []map[string][]string `json:"security"`
	Parameters  []reference           `json:"parameters,omitempty"`
	RequestBody *requestBody          `json:"requestBody,omitempty"`
	Responses   map[int]response      `json:"responses"`
}

type reference struct {
	Ref string `json:"$ref,omitempty"`
}

type requestBody struct {
	Description string           `json:"description,omitempty"`
	Required    bool             `json:"required"`
	Content     map[string]media `json:"content"`
}

type response struct {
	reference
	Description string              `json:"description,omitempty"`
	Headers     map[string]fragment `json:"headers,omitempty"`
	Content     map[string]media    `json:"content,omitempty"`
}

type media struct {
	Schema fragment `json:"schema"`
}

func (d *document) operationOf(r route, tag string) operation {
	status := cmp.Or(r.Reply.Status, http.StatusOK)
	op := operation{
		ID: r.ID, Tags: []string{tag}, Summary: r.Summary, Description: strings.TrimSpace(r.Description + "\n\n" + whoMayCall(r)),
		Access: r.Access, Security: []map[string][]string{},
		Responses: map[int]response{status: {Description: cmp.Or(r.Reply.Description, http.StatusText(status)), Content: d.contentOf(r.Reply)}},
	}
	if !r.isPublic() {
		for _, scheme := range slices.Sorted(maps.Keys(d.Components.SecuritySchemes)) {
			op.Security = append(op.Security, map[string][]string{scheme: {}})
		}
	}
	names := r.Parameters
	if r.Reply.Page {
		names = slices.Concat(names, []string{"limit", "cursor"})
	}
	for _, name := range names {
		op.Parameters = append(op.Parameters, reference{"#/components/parameters/" + name})
	}
	if r.Body != nil {
		op.RequestBody = &requestBody{Description: r.Body.Description, Required: !r.Body.Optional, Content: d.contentOf(*r.Body)}
	}
	return op
}

func whoMayCall(r route) string {
	switch r.Access[0] {
	case accessPublic:
		return "Open to anyone."
	case accessAuthenticated:
		return "Needs no particular scope or role."
	}
	return "Needs `" + strings.Join(r.Access, "` or `") + "`."
}

func (d *document) contentOf(p payload) map[string]media {
	content := map[string]media{}
	for _, mediaType := range p.Bytes {
		content[mediaType] = media{objectOf("type", textOf("string"), "format", textOf("binary"))}
	}
	if p.Form != "" {
		content["application/x-www-form-urlencoded"] = media{schemaNamed(p.Form)}
	}
	name := p.JSON
	if p.Page {
		items := objectOf("type", textOf("array"), "items", schemaNamed(name))
		name = d.addPair(name+"Page", "items", items, "nextCursor", schemaNamed("Cursor"))
	}
	if p.Wrapped {
		name = d.addPair(name+"Reply", "success", schemaNamed("Success"), "data", schemaNamed(name))
	}
	if name != "" {
		content["application/json"] = media{schemaNamed(name)}
	}
	return content
}

// addPair defines an object with two required fields, and returns its name.
func (d *document) addPair(name, field string, schema fragment, otherField string, otherSchema fragment) string {
	d.Components.Schemas[name] = objectOf("type", textOf("object"), "required", listOf(field, otherField)).
		with("properties", objectOf(field, schema, otherField, otherSchema))
	return name
}

// addErrors refers to the common response for a status wherever nothing is said of
// it but that.
func addErrors(responses map[int]response, commonStatuses []int, common, ofService, ofRoute causes) {
	for status, text := range ofRoute {
		responses[status] = errorResponse(status, text)
	}
	for _, status := range commonStatuses {
		if ofService[status] == "" && ofRoute[status] == "" {
			responses[status] = response{reference: reference{"#/components/responses/" + errorName(status)}}
			continue
		}
		responses[status] = errorResponse(status, ofRoute[status]+" "+cmp.Or(ofService[status], common[status]))
	}
}

func errorName(status int) string { return "Error" + strconv.Itoa(status) }

func errorResponse(status int, causes string) response {
	r := response{Description: strings.TrimSpace(causes), Content: map[string]media{"application/json": {schemaNamed("Error")}}}
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		r.Headers = map[string]fragment{"Retry-After": objectOf("description", textOf("Seconds to wait."), "schema", schemaNamed("Seconds"))}
	}
	return r
}
