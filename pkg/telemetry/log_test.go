package telemetry_test

import (
	"bytes"
	"errors"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

func TestPersonalFieldsAreRedactedAtAnyDepth(t *testing.T) {
	type person struct {
		FirstName string
		Born      string `json:"date_of_birth"`
		Country   string
	}
	var out bytes.Buffer
	ctx := telemetry.ContinueTrace(t.Context(), "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01")
	telemetry.NewLogger(&out, telemetry.LogConfig{}).With("BVN", "hush").WithGroup("call").InfoContext(ctx, "checked",
		"registrantContactMsisdn", "hush",
		slog.Group("applicant", slog.Group("card", "card-number", "hush", "version", 12)),
		slog.Group("profile", "anything", "hush"),
		"batch", []map[string]*person{{"first": {FirstName: "hush", Born: "hush", Country: "NG"}}},
		"unprintable", struct{ F func() }{},
		"error", errors.New("timed out"),
	)

	assert.NotContains(t, out.String(), "hush")
	for _, kept := range []string{`"Country":"NG"`, `"version":12`, `"error":"timed out"`, `"level":"INFO"`, `"trace_id":"0af7651916cd43dd8448eb211c80319c"`} {
		assert.Contains(t, out.String(), kept)
	}
}
