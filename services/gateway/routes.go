package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

// Upstreams holds the addresses of the services behind the gateway. The routes
// of one that has none are not served.
type Upstreams struct {
	Registry string `koanf:"registry" help:"The sender-registry's URL (its listen port)."`
}

type upstream struct {
	service string
	// setting is the field's name under gateway.upstreams.
	setting string
	url     string
	routes  []api.Route
}

func (u Upstreams) all() []upstream {
	return []upstream{
		{"sender-registry", "registry", u.Registry, registryRoutes()},
	}
}

func registryRoutes() []api.Route {
	const code = "SID_RATE_LIMITED"
	documents := rest.Limits{BodyBytes: 32 << 20, Timeout: 3 * time.Minute}
	return []api.Route{
		{Pattern: "/v1/uploads", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids/", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids/public/search", Public: true},
		{Pattern: "/v1/kyc-views/{token}", Limits: documents, Public: true},
		{Pattern: "/v1/admin/sender-ids", RateLimitCode: code},
		{Pattern: "/v1/admin/sender-ids/", RateLimitCode: code},
		{Pattern: "/v1/admin/sender-ids/import", Limits: rest.Limits{BodyBytes: 1 << 30, Timeout: 31 * time.Minute}, RateLimitCode: code},
		{Pattern: "/v1/admin/evidence", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/admin/evidence/", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/admin/restricted-patterns", RateLimitCode: code},
		{Pattern: "/v1/admin/restricted-patterns/", RateLimitCode: code},
		{Pattern: "/v1/admin/notaries", RateLimitCode: code},
		{Pattern: "/v1/admin/notaries/", RateLimitCode: code},
		{Pattern: "/v1/admin/audit/", Limits: rest.Limits{Timeout: 31 * time.Minute}, RateLimitCode: code},
		{Pattern: "/bonafide.sender.v1.SenderIdRegistryService/", Limits: rest.Limits{BodyBytes: 4 << 20}, RateLimitCode: code},
	}
}
