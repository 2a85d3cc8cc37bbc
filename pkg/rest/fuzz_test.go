package rest

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

func FuzzBody(f *testing.F) {
	seeded.Fuzz(f, []string{
		`{"name": "hush \"quoted\\", "count": 2, "at": "2026-04-21T09:30:00Z", "items": [{"on": true}], "other": {"a": [1, "]]", null]}}`,
		`{"other": ` + strings.Repeat(`[`, maxDepth-1) + `"\\\"[{"` + strings.Repeat(`]`, maxDepth-1) + `}`,
		`{"other": ` + strings.Repeat(`{"]":`, maxDepth) + `0` + strings.Repeat(`}`, maxDepth) + `}`,
		"\ufeff{\"count\": \"hush\"}", "\xff\xfe{\x00}\x00",
	}, func(t *testing.T, text string) {
		_, err := Decode[struct {
			Name  string
			Count int
			At    *time.Time
			Items []struct{ On bool }
		}](httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader(text)))
		if err != nil {
			require.Equal(t, http.StatusBadRequest, apierror.From(err).Status)
			require.NotContains(t, apierror.From(err).Message, "hush")
		}
		if json.Valid([]byte(text)) && strings.Count(text, ",") < maxValues {
			require.Equal(t, depthOf(t, text) > maxDepth, checkJSONShape([]byte(text)) != nil)
		}
	})
}

func depthOf(t *testing.T, text string) (deepest int) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	for depth := 0; ; deepest = max(deepest, depth) {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return deepest
		}
		require.NoError(t, err)
		switch token {
		case json.Delim('['), json.Delim('{'):
			depth++
		case json.Delim(']'), json.Delim('}'):
			depth--
		}
	}
}
