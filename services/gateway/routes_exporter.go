package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func exporterRoutes() []api.Route {
	return nil
}
