package openapi

import (
	"net/http"
	"slices"
	"strings"
)

// common is source/common.yaml.
type common struct {
	Info fragment `yaml:"info"`
	// Services names the other files, in the order of their sections.
	Services        []string            `yaml:"services"`
	SecuritySchemes map[string]fragment `yaml:"securitySchemes"`
	Errors          causes              `yaml:"errors"`
	Parameters      map[string]fragment `yaml:"parameters"`
	Schemas         map[string]fragment `yaml:"schemas"`
}

// service is any other file. Its parameters and schemas are plain OpenAPI, except
// that a $ref is only the name of a schema.
type service struct {
	// Errors replaces the common causes of a status, in all of the file's routes.
	Errors     causes              `yaml:"errors"`
	Sections   []section           `yaml:"sections"`
	Parameters map[string]fragment `yaml:"parameters"`
	Schemas    map[string]fragment `yaml:"schemas"`
}

// causes explains error statuses. Each text names its codes, in backticks.
type causes map[int]string

type section struct {
	Tag         string `yaml:"tag"`
	Description string `yaml:"description"`
	// Routes are keyed as the router's are, such as "GET /v1/me".
	Routes map[string]route `yaml:"routes"`
}

// What Access may hold in place of scopes and roles.
const (
	accessPublic        = "public"
	accessAuthenticated = "authenticated"
)

type route struct {
	ID          string `yaml:"id"`
	Summary     string `yaml:"summary"`
	Description string `yaml:"description"`
	// Access lists scopes and roles, any one of which will do.
	Access []string `yaml:"access"`
	// Parameters holds names from any file's parameters.
	Parameters []string `yaml:"parameters"`
	Body       *payload `yaml:"body"`
	Reply      payload  `yaml:"reply"`
	// Errors adds to the common causes.
	Errors causes `yaml:"errors"`
}

type payload struct {
	// JSON names a schema. Page makes a list of it, and Wrapped puts that in {success, data}.
	JSON    string `yaml:"json"`
	Page    bool   `yaml:"page"`
	Wrapped bool   `yaml:"wrapped"`
	// Form names the schema of a URL-encoded form.
	Form string `yaml:"form"`
	// Bytes lists the media types of content that has no schema.
	Bytes       []string `yaml:"bytes"`
	Description string   `yaml:"description"`
	// Optional is for a body, and Status, which is 200 by default, for a reply.
	Optional bool `yaml:"optional"`
	Status   int  `yaml:"status"`
}

func (r route) isPublic() bool { return slices.Contains(r.Access, accessPublic) }

// commonStatuses returns the errors that follow from a route's shape.
func (r route) commonStatuses(path string) []int {
	statuses := []int{http.StatusBadRequest, http.StatusInternalServerError, http.StatusServiceUnavailable}
	if !r.isPublic() {
		statuses = append(statuses, http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests)
	}
	if strings.Contains(path, "{") {
		statuses = append(statuses, http.StatusNotFound)
	}
	if r.Body != nil {
		statuses = append(statuses, http.StatusRequestTimeout, http.StatusRequestEntityTooLarge)
	}
	if slices.Contains(r.Parameters, "idempotencyKey") || slices.Contains(r.Parameters, "requiredIdempotencyKey") {
		statuses = append(statuses, http.StatusConflict)
	}
	return statuses
}
