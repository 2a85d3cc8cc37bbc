package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func reputationRoutes() []api.Route {
	const code = "SID_RATE_LIMITED"
	return []api.Route{
		{Pattern: "/v1/sender-ids/{id}/reputation/history", RateLimitCode: code},
		{Pattern: "/v1/admin/sender-ids/{id}/reputation/history", RateLimitCode: code},
		{Pattern: "/v1/admin/reputation/", RateLimitCode: code},
	}
}
