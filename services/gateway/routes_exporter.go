package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

func exporterRoutes() []api.Route {
	const code = "SID_RATE_LIMITED"
	return []api.Route{
		{Pattern: "/v1/exports/public-key", Public: true},
		{Pattern: "/v1/admin/sender-ids/export", RateLimitCode: code},
		{Pattern: "/v1/admin/exports", RateLimitCode: code},
		{Pattern: "/v1/admin/exports/", RateLimitCode: code},
		{Pattern: "/v1/admin/exports/{id}/file", Limits: rest.Limits{Timeout: 31 * time.Minute}, RateLimitCode: code},
	}
}
