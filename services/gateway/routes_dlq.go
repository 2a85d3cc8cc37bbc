package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func dlqRoutes() []api.Route {
	return nil
}
