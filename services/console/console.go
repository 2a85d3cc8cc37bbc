// Package console is the web pages for the public, tenants, reviewers and on-call
// staff. It has no rights of its own: it calls the public API, through the
// gateway, as whoever is signed in.
package console

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/console/internal/session"
	"github.com/bonafide-trust/bonafide/services/console/internal/sso"
	"github.com/bonafide-trust/bonafide/services/console/internal/web"
)

// Name is the service's name.
const Name = "console"

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	if err := cfg.Validate(); err != nil {
		return err
	}
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:      Name,
		Listen:    cfg.Listen,
		Migration: session.Migration,
		KeyCache:  time.Minute,
		Wire:      func(_ context.Context, rt *service.Runtime) error { return wire(rt, cfg) },
	})
}

func wire(rt *service.Runtime, cfg Config) error {
	toGateway := &http.Transport{MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute}
	rt.Certs.SecurePeer(toGateway)
	rt.OnClose(toGateway.CloseIdleConnections)
	site := &web.Site{
		PublicURL:       strings.TrimSuffix(cfg.Shared.PublicURL, "/"),
		GatewayURL:      cfg.GatewayURL,
		Transport:       telemetry.Transport(toGateway),
		Sessions:        session.NewStore(rt.DB, rt.Keyring, rt.Clock),
		SessionLifetime: cfg.SessionLifetime,
		Clock:           rt.Clock,
		Log:             rt.Log,
	}
	if cfg.OIDC.Issuer != "" {
		toIssuer := &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}
		rt.Certs.SecureOutside(toIssuer)
		rt.OnClose(toIssuer.CloseIdleConnections)
		site.SSO = sso.New(cfg.OIDC, site.PublicURL+web.CallbackPath, toIssuer, rt.Clock)
	}
	rt.Go("prune sessions", site.Sessions.KeepPruned)
	return site.Register(rt.Router)
}
