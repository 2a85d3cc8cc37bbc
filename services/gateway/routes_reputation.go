package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func reputationRoutes() []api.Route {
	return nil
}
