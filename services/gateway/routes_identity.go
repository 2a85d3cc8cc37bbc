package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/ratelimit"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

func identityRoutes() []api.Route {
	const rpc = "/bonafide.identity.v1.IdentityResolverService/"
	images := rest.Limits{BodyBytes: 32 << 20, Timeout: 4 * time.Minute}
	// Health is for a dashboard to poll, not for deciding each request.
	polling := ratelimit.Limit{Count: 60, Per: time.Hour}
	return []api.Route{
		{Pattern: "/api/v1/identity/", Limits: images},
		{Pattern: "/api/v1/identity/providers/health", RateLimit: polling},
		{Pattern: rpc, Limits: images},
		{Pattern: rpc + "GetProviderHealth", RateLimit: polling},
	}
}
