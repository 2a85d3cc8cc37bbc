package harness

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
)

func TestEachDepartureFromTheDescriptionIsFound(t *testing.T) {
	d, err := newDescription([]byte(strings.ReplaceAll(`
openapi: 3.0.3
paths:
  /v1/things/{id}:
    put:
      parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
      requestBody: {content: {application/json: {schema: {type: object, required: [name]}}}}
      responses:
        "200":
          content:
            application/json:
              schema:
                allOf:
                  - {type: object, required: [id], properties: {id: {type: string, format: uuid}}}
                  - {type: object, properties: {parts: {type: array, items: {type: object, properties: {size: {type: integer}}}}}}
        "409": {description: "'TAKEN'", content: {application/json: {schema: {additionalProperties: true}}}}
`, "'", "`")))
	require.NoError(t, err)

	const path, sent, id = "/v1/things/1", `{"name": "a"}`, `"id": "279c9b70-6a69-541b-8b63-b59e52bc1c96"`
	for _, c := range []struct {
		path, sent  string
		status      int
		reply, want string
	}{
		{path, sent, 200, `{` + id + `, "parts": [{"size": 1}]}`, ""},
		{path, `{}`, 409, `{"error": {"code": "TAKEN"}}`, ""},
		{path, sent, 200, `{` + id + `, "parts": [{"size": 1}, {"colour": "red"}]}`, "the field .parts[].colour is not described"},
		{path, sent, 200, `{"id": "7"}`, "uuid"},
		{path, sent, 200, `{}`, `"id" is missing`},
		{path, `{}`, 200, `{` + id + `}`, `"name" is missing`},
		{path + "?hard=true", sent, 200, `{` + id + `}`, "the parameter hard is not described"},
		{"/v1/things/x", sent, 200, `{` + id + `}`, `parameter "id"`},
		{"/v1/others", sent, 200, `{}`, "the route is not described"},
		{path, sent, 410, `{}`, "the status 410 is not described"},
		{path, sent, 409, `{"error": {"code": "LOCKED"}}`, "the code LOCKED is not described"},
	} {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodPut, c.path, nil)
		request.Header.Set("Content-Type", "application/json")
		_, err := d.check(request, []byte(c.sent), &testenv.Response{Status: c.status, Header: request.Header, Body: []byte(c.reply)})
		if c.want == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, c.want)
		}
	}
}
