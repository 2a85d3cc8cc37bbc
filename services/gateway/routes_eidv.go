package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

func eidvRoutes() []api.Route {
	return nil
}
