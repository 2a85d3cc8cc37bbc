package openapi

import (
	"testing"
	"testing/fstest"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// That it is also true is for the tests in e2e/contract.
func TestTheDocumentIsValidOpenAPI(t *testing.T) {
	encoded, err := JSON()
	require.NoError(t, err)
	doc, err := openapi3.NewLoader().LoadFromData(encoded)
	require.NoError(t, err)
	require.NoError(t, doc.Validate(t.Context()))

	for path, item := range doc.Paths.Map() {
		for method, op := range item.Operations() {
			assert.NotEmpty(t, op.OperationID, "%s %s", method, path)
			assert.NotEmpty(t, op.Summary, "%s %s", method, path)
		}
	}
	for name, parameter := range doc.Components.Parameters {
		assert.NotEmpty(t, parameter.Value.Description, name)
		assert.Contains(t, string(encoded), `"#/components/parameters/`+name+`"`, "nothing uses the parameter %s", name)
	}
	for name := range doc.Components.Schemas {
		assert.Contains(t, string(encoded), `"#/components/schemas/`+name+`"`, "nothing uses the schema %s", name)
	}
}

func TestMistakesInTheSourceAreNamed(t *testing.T) {
	for source, want := range map[string]string{
		`sections: [{routes: {GET /x: {headline: Unknown}}}]`: "field headline not found",
		`sections: [{routes: {GET /x: {id: x}}}]`:             "GET /x does not say who may call it",
		`schemas: {Error: {type: object}}`:                    "another file defines Error",
	} {
		_, err := build(fstest.MapFS{
			"source/common.yaml": {Data: []byte(`{services: [one], schemas: {Error: {type: object}}}`)},
			"source/one.yaml":    {Data: []byte(source)},
		})
		assert.ErrorContains(t, err, "source/one.yaml")
		assert.ErrorContains(t, err, want)
	}
}
