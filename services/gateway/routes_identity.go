package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func identityRoutes() []api.Route {
	return nil
}
