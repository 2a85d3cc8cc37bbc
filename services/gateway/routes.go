package gateway

import "github.com/bonafide-trust/bonafide/services/gateway/internal/api"

// Upstreams holds the addresses of the services behind the gateway. The routes
// of one that has none are not served.
type Upstreams struct {
	Registry   string `koanf:"registry" help:"The sender-registry's URL (its listen port)."`
	Reputation string `koanf:"reputation" help:"The reputation-worker's URL."`
	Exporter   string `koanf:"exporter" help:"The regulator-exporter's URL."`
	Identity   string `koanf:"identity" help:"The identity-resolver's URL."`
	EIDV       string `koanf:"eidv" help:"The eidv-orchestrator's URL."`
	DLQ        string `koanf:"dlq" help:"The dlq-replayer's URL."`
	Console    string `koanf:"console" help:"The console's URL."`
}

type upstream struct {
	service string
	// setting is the field's name under gateway.upstreams.
	setting string
	url     string
	routes  []api.Route
}

func (u Upstreams) all() []upstream {
	return []upstream{
		{"sender-registry", "registry", u.Registry, registryRoutes()},
		{"reputation-worker", "reputation", u.Reputation, reputationRoutes()},
		{"regulator-exporter", "exporter", u.Exporter, exporterRoutes()},
		{"identity-resolver", "identity", u.Identity, identityRoutes()},
		{"eidv-orchestrator", "eidv", u.EIDV, eidvRoutes()},
		{"dlq-replayer", "dlq", u.DLQ, dlqRoutes()},
		{"the console", "console", u.Console, consoleRoutes()},
	}
}
