package telemetry

import (
	"context"
	"fmt"
	"net/http"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// TraceConfig holds the settings of tracing.
type TraceConfig struct {
	OTLPURL     string  `koanf:"otlp_url" help:"Where spans go by OTLP over HTTP, such as http://collector:4318/v1/traces. Without it, trace ids still join logs and events."`
	SampleRatio float64 `koanf:"sample_ratio" help:"The share of new traces that are exported."`
}

// TraceparentHeader carries the W3C trace context, over HTTP and NATS alike.
const TraceparentHeader = "traceparent"

// NewTracerProvider returns the provider for one service. The caller shuts it
// down, which flushes it.
func NewTracerProvider(ctx context.Context, service string, cfg TraceConfig) (*sdktrace.TracerProvider, error) {
	if cfg.OTLPURL == "" {
		return sdktrace.NewTracerProvider(sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.NeverSample()))), nil
	}
	exporter, err := otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(cfg.OTLPURL))
	if err != nil {
		return nil, fmt.Errorf("trace exporter: %w", err)
	}
	return sdktrace.NewTracerProvider(
		sdktrace.WithSampler(sdktrace.ParentBased(sdktrace.TraceIDRatioBased(cfg.SampleRatio))),
		sdktrace.WithResource(resource.NewSchemaless(attribute.String("service.name", service))),
		sdktrace.WithBatcher(exporter),
	), nil
}

// TraceID returns the id of the trace that ctx is part of, or "".
func TraceID(ctx context.Context) string {
	if span := trace.SpanContextFromContext(ctx); span.HasTraceID() {
		return span.TraceID().String()
	}
	return ""
}

// Traceparent returns the header value that continues ctx's trace, or "".
func Traceparent(ctx context.Context) string {
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier[TraceparentHeader]
}

// ContinueTrace joins ctx to the trace that a header value names, if it is valid.
func ContinueTrace(ctx context.Context, traceparent string) context.Context {
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{TraceparentHeader: traceparent})
}

// Transport passes each request's trace on to the server it calls.
func Transport(next http.RoundTripper) http.RoundTripper { return tracingTransport{next} }

type tracingTransport struct{ next http.RoundTripper }

func (t tracingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	if traceparent := Traceparent(r.Context()); traceparent != "" {
		r = r.Clone(r.Context())
		r.Header.Set(TraceparentHeader, traceparent)
	}
	return t.next.RoundTrip(r)
}
