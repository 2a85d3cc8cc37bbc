package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

func dlqRoutes() []api.Route {
	// A replay lasts as long as the providers take.
	replaying := rest.Limits{Timeout: 90 * time.Second}
	return []api.Route{
		{Pattern: "/api/v1/identity/dlq"},
		{Pattern: "/api/v1/identity/dlq/", Limits: replaying},
		{Pattern: "/v1/admin/dlq"},
		{Pattern: "/v1/admin/dlq/", Limits: replaying},
		{Pattern: "/bonafide.deadletter.v1.DeadLetterService/", Limits: replaying},
	}
}
