package api

import (
	"cmp"
	"net/http"
	"strconv"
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
