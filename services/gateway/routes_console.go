package gateway

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/gateway/internal/api"
)

// consoleRoutes leaves out the rest of /, so that an unknown API path gets the API's 404.
func consoleRoutes() []api.Route {
	return []api.Route{
		{Pattern: "GET /{$}", Public: true, Browser: true},
		{Pattern: "/console/", Public: true, Browser: true, Limits: rest.Limits{BodyBytes: 160 << 20, Timeout: 32 * time.Minute}},
	}
}
