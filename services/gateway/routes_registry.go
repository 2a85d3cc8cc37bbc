package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

func registryRoutes() []api.Route {
	const code = "SID_RATE_LIMITED"
	documents := rest.Limits{BodyBytes: 32 << 20, Timeout: 3 * time.Minute}
	return []api.Route{
		{Pattern: "/v1/uploads", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids/", Limits: documents, RateLimitCode: code},
		{Pattern: "/v1/sender-ids/public/search", Public: true},
		{Pattern: "/v1/delegations", RateLimitCode: code},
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
		{Pattern: "/bonafide.sender.v1.SenderIdRegistryService/Watch", Limits: rest.Limits{Timeout: 24 * time.Hour}, RateLimitCode: code},
	}
}
