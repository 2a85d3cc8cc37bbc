// Package rest is the HTTP edge of a service. Every route states who may call
// it, and gets a body limit, a deadline, a span, a metric and a log line.
package rest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"runtime/debug"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// What a route gets unless its Limits say otherwise.
const (
	DefaultBodyBytes = 1 << 20
	DefaultTimeout   = 15 * time.Second
)

// Handler serves a request. An error that it returns is rendered for it.
type Handler func(http.ResponseWriter, *http.Request) error

// Limits bounds the requests to one route. A zero field takes its default.
type Limits struct {
	BodyBytes int64
	Timeout   time.Duration
	// InFlight is for a route whose requests each hold much memory. It applies after
	// the caller is known, and beside the router's own limit.
	InFlight int
}

// Authenticator returns the caller that a bearer token stands for.
type Authenticator func(ctx context.Context, token string) (*auth.Principal, error)

// RouterConfig is what a Router needs.
type RouterConfig struct {
	Authenticate   Authenticator
	TrustedProxies []netip.Prefix
	// MaxInFlight is how many requests may be in hand at once, or 0 for any number.
	MaxInFlight int
	Log         *slog.Logger
	Tracer      trace.Tracer
	Metrics     promauto.Factory
}

// Router sends requests to handlers by http.ServeMux patterns.
type Router struct {
	cfg      RouterConfig
	mux      *http.ServeMux
	gate     *Gate
	duration *prometheus.HistogramVec
	routes   *prometheus.GaugeVec
	// heldBytes is how much of their bodies the requests in hand have in memory.
	heldBytes atomic.Int64
}

// NewRouter returns a Router with no routes.
func NewRouter(cfg RouterConfig) *Router {
	return &Router{
		cfg: cfg, mux: http.NewServeMux(), gate: NewGate(cfg.MaxInFlight),
		duration: cfg.Metrics.NewHistogramVec(prometheus.HistogramOpts{
			Name: "bonafide_http_request_duration_seconds",
			Help: "Time taken to answer HTTP requests, by route and status.",
		}, []string{"route", "status"}),
		routes: cfg.Metrics.NewGaugeVec(prometheus.GaugeOpts{
			Name: "bonafide_http_route_info",
			Help: "1 for each route that is served, whether or not it has been called.",
		}, []string{"route"}),
	}
}

// Handle adds a route for the callers that rule admits.
func (router *Router) Handle(pattern string, rule auth.Rule, handler Handler, limits ...Limits) {
	bounds := resolve(limits)
	handler = NewGate(bounds.InFlight).guard(handler)
	router.add(pattern, bounds, func(w http.ResponseWriter, r *http.Request) error {
		caller, err := router.cfg.Authenticate(r.Context(), Credential(r))
		if err != nil {
			return err
		}
		if err := rule(caller); err != nil {
			return err
		}
		if named := r.Header.Get("X-Tenant-Id"); named != "" && caller.TenantID != uuid.Nil && !strings.EqualFold(named, caller.TenantID.String()) {
			return apierror.Forbidden("X-Tenant-Id names a tenant other than the credential's")
		}
		return handler(w, r.WithContext(auth.NewContext(r.Context(), caller)))
	})
}

// HandlePublic adds a route that needs no credentials.
func (router *Router) HandlePublic(pattern string, handler Handler, limits ...Limits) {
	bounds := resolve(limits)
	router.add(pattern, bounds, NewGate(bounds.InFlight).guard(handler))
}

func (router *Router) add(pattern string, bounds Limits, handler Handler) {
	handler = router.gate.guard(handler)
	router.routes.WithLabelValues(pattern).Set(1)
	router.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { router.serve(w, r, pattern, bounds, handler) })
}

func resolve(limits []Limits) Limits {
	given := cmp.Or(limits...)
	return Limits{BodyBytes: cmp.Or(given.BodyBytes, DefaultBodyBytes), Timeout: cmp.Or(given.Timeout, DefaultTimeout), InFlight: given.InFlight}
}

func (router *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	fallback, pattern := router.mux.Handler(r)
	if pattern != "" {
		router.mux.ServeHTTP(w, r)
		return
	}
	// The mux knows a wrong method from a wrong path, but says so in plain text.
	probe := httptest.NewRecorder()
	fallback.ServeHTTP(probe, r)
	router.serve(w, r, "unmatched", resolve(nil), func(w http.ResponseWriter, _ *http.Request) error {
		if allowed := probe.Header().Get("Allow"); allowed != "" {
			w.Header().Set("Allow", allowed)
			return apierror.New(http.StatusMethodNotAllowed, "METHOD_NOT_ALLOWED", "this route takes %s", allowed)
		}
		return apierror.NotFound("route")
	})
}

func (router *Router) serve(w http.ResponseWriter, r *http.Request, route string, limits Limits, handler Handler) {
	started := time.Now()
	ctx, span := router.cfg.Tracer.Start(telemetry.ContinueTrace(r.Context(), r.Header.Get(telemetry.TraceparentHeader)),
		route, trace.WithSpanKind(trace.SpanKindServer))
	defer span.End()
	ctx, cancel := context.WithTimeout(ctx, limits.Timeout)
	defer cancel()
	origin := Origin{RequestID: requestID(r), IP: clientIP(r, router.cfg.TrustedProxies)}
	r = r.WithContext(context.WithValue(ctx, originKey{}, origin))

	// A context does not interrupt a slow client; these do. The extra second
	// leaves time to say that the deadline passed.
	deadline := started.Add(limits.Timeout)
	_ = http.NewResponseController(w).SetWriteDeadline(deadline.Add(time.Second))
	content := newBody(w, r, limits.BodyBytes, deadline, &router.heldBytes)
	defer content.finish(w)
	r.Body = content

	w.Header().Set(RequestIDHeader, origin.RequestID)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	reply := &statusRecorder{ResponseWriter: w, request: content}
	err := content.blame(call(handler, reply, r))
	cutShort := err != nil && reply.status != 0
	if err != nil && !cutShort {
		WriteError(reply, r, err)
	}

	status, elapsed := max(reply.status, http.StatusOK), time.Since(started)
	router.duration.WithLabelValues(route, strconv.Itoa(status)).Observe(elapsed.Seconds())
	span.SetAttributes(attribute.Int("http.response.status_code", status))
	// The route, not the URL, which may hold a token or a search.
	log := router.cfg.Log.With("method", r.Method, "route", route, "status", status, "duration_ms", elapsed.Milliseconds(), "request_id", origin.RequestID)
	switch {
	case err == nil:
		log.InfoContext(ctx, "request")
	case status < http.StatusInternalServerError && !cutShort, errors.Is(err, ErrOverloaded):
		// A refusal's message may quote the caller's input.
		log.InfoContext(ctx, "request refused", "code", apierror.From(err).Code)
	default:
		span.SetStatus(codes.Error, apierror.From(err).Code)
		log.ErrorContext(ctx, "request failed", "error", err)
	}
	if cutShort {
		// Half a reply must not look like a whole one.
		panic(http.ErrAbortHandler)
	}
}

func call(handler Handler, w http.ResponseWriter, r *http.Request) (err error) {
	defer func() {
		if recovered := recover(); recovered != nil {
			if cause, ok := recovered.(error); ok && errors.Is(cause, http.ErrAbortHandler) {
				err = cause
				return
			}
			err = fmt.Errorf("panic: %v\n%s", recovered, debug.Stack())
		}
	}()
	// Go drops a parameter that it cannot read, and dryRun is one.
	if _, err := url.ParseQuery(r.URL.RawQuery); err != nil {
		return apierror.BadRequest("the query is malformed: part its parameters with &, and escape any %% or ; in them")
	}
	return handler(w, r)
}

type statusRecorder struct {
	http.ResponseWriter
	request *body
	status  int
}

func (s *statusRecorder) WriteHeader(status int) {
	if s.status == 0 && status >= http.StatusOK {
		s.status = status
	}
	if status >= http.StatusBadRequest {
		s.request.abandon(s.ResponseWriter)
	}
	s.ResponseWriter.WriteHeader(status)
}

func (s *statusRecorder) Write(p []byte) (int, error) {
	if s.status == 0 {
		s.status = http.StatusOK
	}
	return s.ResponseWriter.Write(p)
}

// Flush is for Connect's streams, which look for http.Flusher itself.
func (s *statusRecorder) Flush() { _ = http.NewResponseController(s.ResponseWriter).Flush() }

func (s *statusRecorder) Unwrap() http.ResponseWriter { return s.ResponseWriter }
