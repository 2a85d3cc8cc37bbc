package api

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/accounts"
)

// limited counts each request against its caller's allowance for the route.
func (a *API) limited(route Route, next rest.Handler) rest.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		caller := auth.FromContext(r.Context())
		limit := cmp.Or(route.RateLimit, ratelimit.Limit{Count: a.PerMinute(caller.Plan), Per: time.Minute})
		bucket := "gateway:rate:" + accounts.CallerKey(caller) + ":" + routeOf(r)
		decision := a.Limiter.Allow(r.Context(), bucket, limit)
		w.Header().Set("RateLimit-Limit", strconv.Itoa(limit.Count))
		w.Header().Set("RateLimit-Remaining", strconv.Itoa(decision.Remaining))
		if !decision.Allowed {
			return apierror.New(http.StatusTooManyRequests, cmp.Or(route.RateLimitCode, apierror.CodeRateLimited),
				"this key may make %d requests to this route in %d seconds", limit.Count, int(limit.Per.Seconds())).WithRetryAfter(decision.RetryAfter)
		}
		return next(w, r)
	}
}

// routeOf names a request's route without knowing each service's table. Within a
// proxied subtree, ids are told from words by their digits or their length.
func routeOf(r *http.Request) string {
	if !strings.HasSuffix(r.Pattern, "/") {
		return r.Method + " " + r.Pattern
	}
	const maxSegments, maxWordBytes = 6, 24
	segments := strings.Split(strings.TrimPrefix(r.URL.Path, r.Pattern), "/")
	segments = segments[:min(len(segments), maxSegments)]
	for i, segment := range segments {
		if len(segment) > maxWordBytes || strings.ContainsAny(segment, "0123456789") {
			segments[i] = "*"
		}
	}
	return r.Method + " " + r.Pattern + strings.Join(segments, "/")
}
