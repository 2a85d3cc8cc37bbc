// Package observe holds the service's metrics, and gives its log lines the fields
// that they must all have.
package observe

import (
	"context"
	"log/slog"
	"maps"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// moduleID means "written by eidv-orchestrator", and nothing more. Log searches match
// on it, and stored checks have it as their check_source, so the text must not change.
const moduleID = "MOD-009"

type partyKey struct{}

type party struct {
	id           string
	jurisdiction kyc.Jurisdiction
}

// WithParty has the lines that are logged under ctx name a party.
func WithParty(ctx context.Context, id string, jurisdiction kyc.Jurisdiction) context.Context {
	return context.WithValue(ctx, partyKey{}, party{id, jurisdiction})
}

// Logger returns a logger whose every line has the mandatory fields, empty where
// they do not apply. The event type is the message, as one word.
func Logger(inner *slog.Logger) *slog.Logger {
	return slog.New(mandatoryFields{Handler: inner.Handler(), given: map[string]slog.Value{}})
}

type mandatoryFields struct {
	slog.Handler
	// given is what With has added.
	given map[string]slog.Value
}

func (h mandatoryFields) Handle(ctx context.Context, record slog.Record) error {
	given := maps.Clone(h.given)
	record.Attrs(func(attr slog.Attr) bool {
		given[attr.Key] = attr.Value
		return true
	})
	correlation := slog.StringValue(rest.OriginOf(ctx).RequestID)
	if id, ok := given["request_id"]; ok {
		correlation = id
	}
	about, _ := ctx.Value(partyKey{}).(party)

	record = record.Clone()
	for _, attr := range []slog.Attr{
		slog.String("module_id", moduleID),
		slog.String("event_type", strings.ReplaceAll(record.Message, " ", "_")),
		{Key: "correlation_id", Value: correlation},
		slog.String("party_id", about.id),
		slog.String("jurisdiction", string(about.jurisdiction)),
		slog.Int("duration_ms", 0),
	} {
		if _, ok := given[attr.Key]; !ok {
			record.AddAttrs(attr)
		}
	}
	// The inner handler adds a trace id where there is one.
	if telemetry.TraceID(ctx) == "" {
		record.AddAttrs(slog.String("trace_id", ""))
	}
	return h.Handler.Handle(ctx, record)
}

func (h mandatoryFields) WithAttrs(attrs []slog.Attr) slog.Handler {
	given := maps.Clone(h.given)
	for _, attr := range attrs {
		given[attr.Key] = attr.Value
	}
	return mandatoryFields{h.Handler.WithAttrs(attrs), given}
}

func (h mandatoryFields) WithGroup(name string) slog.Handler {
	return mandatoryFields{h.Handler.WithGroup(name), h.given}
}
