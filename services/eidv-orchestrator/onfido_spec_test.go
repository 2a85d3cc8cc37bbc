package eidvorchestrator_test

import (
	"bytes"
	"encoding/base64"
	"io"
	"net/http"
	"regexp"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func TestOnfidoTrafficFitsOnfidosOwnSpecification(t *testing.T) {
	t.Parallel()
	spec, err := openapi3.NewLoader().LoadFromFile(testenv.ReferenceFile(t, "vendors/specs/onfido.json"))
	require.NoError(t, err)
	w := start(t)
	for lastName, document := range map[string]string{"Pōmare": "PASSPORT", "Eighty": "NATIONAL_ID", "Spoof": "DRIVERS_LICENCE", "Watchlist": "PASSPORT", "Outage": "PASSPORT"} {
		w.verify(submission(w.newParty("AU"), lastName).with("document.type", document).with("first_name", `Bob "Bobby"`).
			with("document.back_image_base64", base64.StdEncoding.EncodeToString(smallJPEG)))
	}

	seen := map[string]bool{}
	for _, call := range w.tap.take() {
		if call.slot != "onfido-primary" {
			continue
		}
		seen[call.path] = true
		item := spec.Paths.Value("/" + call.path)
		require.NotNil(t, item, call.path)
		request := call.request.Clone(t.Context())
		request.Body = io.NopCloser(bytes.NewReader(call.body))
		asked := &openapi3filter.RequestValidationInput{
			Request: request,
			Route:   &routers.Route{Spec: spec, Path: "/" + call.path, PathItem: item, Method: request.Method, Operation: item.GetOperation(request.Method)},
			Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc, SkipSettingDefaults: true},
		}
		// The library cannot read a form whose schema is only an allOf, as these are.
		if form := asked.Route.Operation.RequestBody; call.path == "documents" || call.path == "live_photos" {
			asked.Options.ExcludeRequestBody = true
			assert.NoError(t, form.Value.Content.Get("multipart/form-data").Schema.Value.VisitJSON(formFields(call.form(t))), call.path)
		}
		assert.NoError(t, openapi3filter.ValidateRequest(t.Context(), asked), call.path)
		assert.NoError(t, openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: asked, Status: call.reply.Code, Header: call.reply.Header(), Body: io.NopCloser(bytes.NewReader(withoutNulls(call.reply.Body.Bytes()))),
		}), call.path)
		assert.Contains(t, []int{http.StatusOK, http.StatusCreated, http.StatusServiceUnavailable}, call.reply.Code)
	}
	assert.Equal(t, map[string]bool{"applicants": true, "documents": true, "live_photos": true, "checks": true, "reports": true}, seen)
}

var nullField = regexp.MustCompile(`"\w+":null,|,?"\w+":null`)

// withoutNulls is needed since Onfido's samples have nulls that its specification does not allow.
func withoutNulls(reply []byte) []byte {
	for nullField.Match(reply) {
		first := nullField.FindIndex(reply)
		reply = slices.Concat(reply[:first[0]], reply[first[1]:])
	}
	return reply
}

func formFields(request *http.Request) map[string]any {
	fields := map[string]any{}
	for name, values := range request.MultipartForm.Value {
		if fields[name] = values[0]; values[0] == "true" || values[0] == "false" {
			fields[name] = values[0] == "true"
		}
	}
	for name, files := range request.MultipartForm.File {
		fields[name] = files[0].Filename
	}
	return fields
}
