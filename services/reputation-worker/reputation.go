// Package reputationworker is the reputation-worker service.
package reputationworker

import (
	"context"

	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

// Name is the service's name.
const Name = "reputation-worker"

// Config holds the service's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen string `koanf:"listen" help:"The address that the gateway and other services call."`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config { return Config{Listen: ":8084"} }

// Run serves until ctx ends.
func Run(ctx context.Context, cfg Config) error {
	return service.Run(ctx, cfg.Shared, service.Definition{
		Name:      Name,
		Listen:    cfg.Listen,
		Migration: func(context.Context, *postgres.DB) error { return nil },
		Wire:      func(context.Context, *service.Runtime) error { return nil },
	})
}
