package harness

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

func init() {
	openapi3.DefineStringFormatValidator("uuid", openapi3.NewRegexpFormatValidator(`^(?i)[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`))
}

// description judges calls by an OpenAPI document.
type description struct {
	// routes are keyed by patterns such as "GET /v1/me", which mux matches as the services do.
	routes map[string]*routers.Route
	mux    *http.ServeMux
}

func newDescription(encoded []byte) (*description, error) {
	doc, err := openapi3.NewLoader().LoadFromData(encoded)
	if err != nil {
		return nil, err
	}
	d := &description{routes: map[string]*routers.Route{}, mux: http.NewServeMux()}
	for path, item := range doc.Paths.Map() {
		for method, operation := range item.Operations() {
			d.routes[method+" "+path] = &routers.Route{Spec: doc, Path: path, PathItem: item, Method: method, Operation: operation}
			d.mux.HandleFunc(method+" "+path, func(http.ResponseWriter, *http.Request) {})
		}
	}
	return d, nil
}

var apiPath = regexp.MustCompile(`^/(v\d+|api|kyc|oauth)/`)

// check returns the pattern of a call's operation, and how the call departs from it.
// A request that was refused may be as wrong as it likes.
func (d *description) check(request *http.Request, body []byte, reply *testenv.Response) (pattern string, err error) {
	request = request.Clone(request.Context())
	d.mux.ServeHTTP(httptest.NewRecorder(), request)
	route, succeeded := d.routes[request.Pattern], reply.Status < http.StatusMultipleChoices
	if route == nil || request.Method == http.MethodHead {
		if route == nil && succeeded && apiPath.MatchString(request.URL.Path) {
			return "", errors.New("the route is not described")
		}
		return "", nil
	}
	call := &openapi3filter.RequestValidationInput{Request: request, Route: route, PathParams: map[string]string{}}
	if succeeded {
		err = checkRequest(call, body)
	}
	return request.Pattern, errors.Join(err, checkReply(call, reply))
}

func checkRequest(call *openapi3filter.RequestValidationInput, body []byte) error {
	request, operation := call.Request, call.Route.Operation
	for name := range request.URL.Query() {
		if operation.Parameters.GetByInAndName(openapi3.ParameterInQuery, name) == nil {
			return fmt.Errorf("the parameter %s is not described", name)
		}
	}
	for _, parameter := range operation.Parameters {
		call.PathParams[parameter.Value.Name] = request.PathValue(parameter.Value.Name)
	}
	request.Body = io.NopCloser(bytes.NewReader(body))
	call.Options = &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true}
	if operation.RequestBody != nil {
		call.Options.ExcludeRequestBody = isBytes(operation.RequestBody.Value.Content.Get(request.Header.Get("Content-Type")))
	}
	return openapi3filter.ValidateRequest(request.Context(), call)
}

func isBytes(media *openapi3.MediaType) bool {
	return media != nil && media.Schema.Value.Format == "binary"
}

func checkReply(call *openapi3filter.RequestValidationInput, reply *testenv.Response) error {
	response := call.Route.Operation.Responses.Status(reply.Status)
	if response == nil {
		return fmt.Errorf("the status %d is not described", reply.Status)
	}
	mediaType, _, _ := mime.ParseMediaType(reply.Header.Get("Content-Type"))
	media := response.Value.Content.Get(mediaType)
	switch {
	case media == nil:
		return fmt.Errorf("the type %q is not described", mediaType)
	case isBytes(media):
		return nil
	}
	err := openapi3filter.ValidateResponse(call.Request.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: call, Status: reply.Status, Header: reply.Header, Body: io.NopCloser(bytes.NewReader(reply.Body)),
	})
	if err == nil && reply.Status >= http.StatusBadRequest {
		err = checkCode(*response.Value.Description, reply.Body)
	}
	return errors.Join(err, checkFields("", media.Schema.Value, reply.Body))
}

// checkCode looks for an error's code, or its family such as `IMPORT_*`, among the causes of its status.
func checkCode(causes string, body []byte) error {
	var failure rest.ErrorReply
	if err := json.Unmarshal(body, &failure); err != nil {
		return err
	}
	family, _, _ := strings.Cut(failure.Error.Code, "_")
	if !strings.Contains(causes, "`"+failure.Error.Code+"`") && !strings.Contains(causes, "`"+family+"_*`") {
		return fmt.Errorf("the code %s is not described", failure.Error.Code)
	}
	return nil
}

// checkFields finds fields that a schema does not name. The document leaves its objects
// open, since clients must allow for new fields, and so kin-openapi lets them pass.
func checkFields(path string, schema *openapi3.Schema, value json.RawMessage) (err error) {
	var items []json.RawMessage
	if schema.Items != nil && json.Unmarshal(value, &items) == nil {
		for _, item := range items {
			if err := checkFields(path+"[]", schema.Items.Value, item); err != nil {
				return err
			}
		}
	}
	if open := schema.AdditionalProperties; open.Has != nil || open.Schema != nil {
		return nil
	}
	var fields map[string]json.RawMessage
	_ = json.Unmarshal(value, &fields) // What is not an object has no fields.
	named := propertiesOf(schema)
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if named[name] == nil {
			err = errors.Join(err, fmt.Errorf("the field %s.%s is not described", path, name))
		} else {
			err = errors.Join(err, checkFields(path+"."+name, named[name].Value, fields[name]))
		}
	}
	return err
}

func propertiesOf(schema *openapi3.Schema) openapi3.Schemas {
	all := openapi3.Schemas{}
	maps.Copy(all, schema.Properties)
	for _, part := range schema.AllOf {
		maps.Copy(all, propertiesOf(part.Value))
	}
	return all
}
