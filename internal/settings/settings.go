// Package settings is the whole of the binary's configuration, and the list of
// the services that it can run.
package settings

import (
	"context"
	"os"
	"regexp"
	"slices"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/console"
	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
	eidvorchestrator "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
	"github.com/bonafide-trust/bonafide/services/gateway"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
	reputationworker "github.com/bonafide-trust/bonafide/services/reputation-worker"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

// Settings has the shared settings at the top, and a section for each service.
type Settings struct {
	service.Config `koanf:",squash"`

	Gateway    gateway.Config           `koanf:"gateway"`
	Registry   senderregistry.Config    `koanf:"registry"`
	Reputation reputationworker.Config  `koanf:"reputation"`
	Exporter   regulatorexporter.Config `koanf:"exporter"`
	Identity   identityresolver.Config  `koanf:"identity"`
	EIDV       eidvorchestrator.Config  `koanf:"eidv"`
	DLQ        dlqreplayer.Config       `koanf:"dlq"`
	Console    console.Config           `koanf:"console"`
}

// Defaults returns the settings before any file or variable is read.
func Defaults() *Settings {
	return &Settings{
		Config:     service.DefaultConfig(),
		Gateway:    gateway.DefaultConfig(),
		Registry:   senderregistry.DefaultConfig(),
		Reputation: reputationworker.DefaultConfig(),
		Exporter:   regulatorexporter.DefaultConfig(),
		Identity:   identityresolver.DefaultConfig(),
		EIDV:       eidvorchestrator.DefaultConfig(),
		DLQ:        dlqreplayer.DefaultConfig(),
		Console:    console.DefaultConfig(),
	}
}

// Service is one service's part of the Settings.
type Service struct {
	Name   string
	Listen *string
	// Shared must be filled in before Run.
	Shared *service.Config
	Run    func(context.Context) error
}

// Services lists the services, the gateway first.
func (s *Settings) Services() []Service {
	return []Service{
		{gateway.Name, &s.Gateway.Listen, &s.Gateway.Shared, runner(gateway.Run, &s.Gateway)},
		{senderregistry.Name, &s.Registry.Listen, &s.Registry.Shared, runner(senderregistry.Run, &s.Registry)},
		{reputationworker.Name, &s.Reputation.Listen, &s.Reputation.Shared, runner(reputationworker.Run, &s.Reputation)},
		{regulatorexporter.Name, &s.Exporter.Listen, &s.Exporter.Shared, runner(regulatorexporter.Run, &s.Exporter)},
		{identityresolver.Name, &s.Identity.Listen, &s.Identity.Shared, runner(identityresolver.Run, &s.Identity)},
		{eidvorchestrator.Name, &s.EIDV.Listen, &s.EIDV.Shared, runner(eidvorchestrator.Run, &s.EIDV)},
		{dlqreplayer.Name, &s.DLQ.Listen, &s.DLQ.Shared, runner(dlqreplayer.Run, &s.DLQ)},
		{console.Name, &s.Console.Listen, &s.Console.Shared, runner(console.Run, &s.Console)},
	}
}

func runner[Config any](run func(context.Context, Config) error, cfg *Config) func(context.Context) error {
	return func(ctx context.Context) error { return run(ctx, *cfg) }
}

// ServiceNames lists the services' names.
func ServiceNames() []string {
	var names []string
	for _, s := range Defaults().Services() {
		names = append(names, s.Name)
	}
	return names
}

// The variables that belong to the command line, and are not settings.
const (
	URLVariable    = "BONAFIDE_URL"
	APIKeyVariable = "BONAFIDE_API_KEY" //nolint:gosec // A variable's name.
	DataVariable   = "BONAFIDE_DATA"
)

// serviceLink matches what Kubernetes sets for each Service whose name starts with bonafide.
var serviceLink = regexp.MustCompile(`_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT|PORT_\d+_(TCP|UDP)(_\w+)?)$`)

// Load overlays s with the file at path, if any, and with the environment. It
// returns the BONAFIDE_ variables that mean nothing.
func (s *Settings) Load(path string) (unknownVariables []string, err error) {
	unknownVariables, err = config.Load(s, path, os.Environ())
	return slices.DeleteFunc(unknownVariables, func(variable string) bool {
		return variable == URLVariable || variable == APIKeyVariable || variable == DataVariable || serviceLink.MatchString(variable)
	}), err
}
