// Package telemetry sets up logs and traces. Metrics need no set-up beyond the
// Prometheus registry that each service is given.
package telemetry

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"slices"
	"strings"
)

// LogConfig holds the settings of the log.
type LogConfig struct {
	Level slog.Level `koanf:"level" help:"The lowest level logged: debug, info, warn or error."`
}

const redacted = "[redacted]"

// NewLogger returns a JSON logger that adds the trace id from the context and
// redacts personal and secret fields by name, at any depth.
func NewLogger(w io.Writer, cfg LogConfig) *slog.Logger {
	return slog.New(traceHandler{slog.NewJSONHandler(w, &slog.HandlerOptions{Level: cfg.Level, ReplaceAttr: redactAttr})})
}

type traceHandler struct{ slog.Handler }

func (h traceHandler) Handle(ctx context.Context, record slog.Record) error {
	if id := TraceID(ctx); id != "" {
		record.AddAttrs(slog.String("trace_id", id))
	}
	return h.Handler.Handle(ctx, record)
}

func (h traceHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return traceHandler{h.Handler.WithAttrs(attrs)}
}

func (h traceHandler) WithGroup(name string) slog.Handler {
	return traceHandler{h.Handler.WithGroup(name)}
}

// A field is sensitive when its name, in lower case and without punctuation,
// is one of sensitiveNames or ends with one of sensitiveEndings.
var (
	sensitiveNames = []string{
		"value", "name", "bvn", "nin", "tin", "dob", "otp", "address", "line1", "suburb", "postcode", "profile",
		"document", "passport", "photo", "reference", "matchagainst", "payload", "body", "authorization", "cookie",
	}
	sensitiveEndings = []string{
		"firstname", "middlename", "lastname", "fullname", "givenname", "familyname", "surname", "legalname",
		"expectedname", "accountname", "dateofbirth", "birthdate", "email", "msisdn", "phone", "number",
		"image", "selfie", "base64", "password", "secret", "token", "apikey", "signedurl", "originalrequest",
	}
	withoutPunctuation = strings.NewReplacer("_", "", "-", "", ".", "", " ", "")
)

func isSensitive(field string) bool {
	name := withoutPunctuation.Replace(strings.ToLower(field))
	return slices.Contains(sensitiveNames, name) ||
		slices.ContainsFunc(sensitiveEndings, func(ending string) bool { return strings.HasSuffix(name, ending) })
}

func redactAttr(groups []string, attr slog.Attr) slog.Attr {
	if isSensitive(attr.Key) || slices.ContainsFunc(groups, isSensitive) {
		return slog.String(attr.Key, redacted)
	}
	if attr.Value.Kind() != slog.KindAny {
		return attr
	}
	switch attr.Value.Any().(type) {
	case error, slog.Level:
		return attr
	}
	// Going through JSON shows a struct, map or message as the log would.
	var tree any
	encoded, err := json.Marshal(attr.Value.Any())
	if err == nil {
		decoder := json.NewDecoder(bytes.NewReader(encoded))
		decoder.UseNumber()
		err = decoder.Decode(&tree)
	}
	if err != nil {
		return slog.String(attr.Key, redacted)
	}
	redactTree(tree)
	return slog.Any(attr.Key, tree)
}

func redactTree(node any) {
	switch node := node.(type) {
	case map[string]any:
		for field, child := range node {
			if isSensitive(field) {
				node[field] = redacted
			} else {
				redactTree(child)
			}
		}
	case []any:
		for _, child := range node {
			redactTree(child)
		}
	}
}
