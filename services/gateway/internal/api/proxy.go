package api

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
)

// Route is a path, or a subtree, that another service serves. That service
// decides who may call it.
type Route struct {
	Pattern string
	// Public routes are passed on without credentials.
	Public bool
	// Browser routes are the console's. Only they are given cookies and the host that was asked for.
	Browser bool
	// Limits is a backstop, looser than the service's own, whose refusal says more.
	Limits rest.Limits
	// RateLimit replaces the plan's limit, and RateLimitCode the usual error code.
	RateLimit     ratelimit.Limit
	RateLimitCode string
}

// Proxy passes routes on to a service, with a token in place of the caller's key.
func (a *API) Proxy(router *rest.Router, name string, target *url.URL, transport http.RoundTripper, routes []Route) {
	for _, route := range routes {
		forward := func(w http.ResponseWriter, r *http.Request) error {
			token, err := a.tokenFor(r, route)
			if err != nil {
				return err
			}
			proxy := httputil.ReverseProxy{
				Transport: telemetry.Transport(transport),
				ErrorLog:  slog.NewLogLogger(a.Log.Handler(), slog.LevelDebug),
				Rewrite:   func(request *httputil.ProxyRequest) { a.rewrite(request, route, target, token) },
				ModifyResponse: func(response *http.Response) error {
					// The service's headers replace our defaults; they would be added to them.
					for header := range response.Header {
						w.Header().Del(header)
					}
					return nil
				},
				ErrorHandler: func(_ http.ResponseWriter, r *http.Request, failure error) { err = explain(r, name, failure) },
			}
			proxy.ServeHTTP(w, r)
			return err
		}
		if route.Public {
			router.HandlePublic(route.Pattern, forward, route.Limits)
		} else {
			router.Handle(route.Pattern, auth.Anyone, a.limited(route, forward), route.Limits)
		}
	}
}

func (a *API) tokenFor(r *http.Request, route Route) (string, error) {
	if route.Public {
		return "", nil
	}
	if credential := rest.Credential(r); a.Tokens.IsOwn(credential) {
		return credential, nil
	}
	token, err := a.Tokens.For(auth.FromContext(r.Context()))
	return token.JWT, err
}

func (a *API) rewrite(request *httputil.ProxyRequest, route Route, target *url.URL, token string) {
	request.SetURL(target)
	origin, header := rest.OriginOf(request.In.Context()), request.Out.Header
	for _, private := range []string{"Authorization", "X-Api-Key", "Upgrade", "Connection", "Expect", rest.VisitorHeader} {
		header.Del(private)
	}
	if route.Browser {
		request.Out.Host = request.In.Host
		header.Set(rest.VisitorHeader, a.vouchFor(origin.IP))
	} else {
		header.Del("Cookie")
	}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	header.Set("X-Forwarded-For", a.addressOf(request.In).String())
	header.Set(rest.RequestIDHeader, origin.RequestID)
}

func explain(r *http.Request, name string, failure error) error {
	if _, tooLarge := errors.AsType[*http.MaxBytesError](failure); tooLarge {
		return failure
	}
	// A service that has vanished runs into a deadline too, which is no fault of the caller's.
	if op, ok := errors.AsType[*net.OpError](failure); ok && op.Op == "dial" {
		return apierror.Unavailable(name, failure)
	}
	if errors.Is(failure, os.ErrDeadlineExceeded) {
		return rest.ErrSlowBody
	}
	if r.Context().Err() != nil {
		return r.Context().Err()
	}
	return apierror.Unavailable(name, failure)
}
