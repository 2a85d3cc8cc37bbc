package stack

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/url"
	"path/filepath"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/service"
)

// blankSettings returns the defaults without those that reach beyond loopback.
// What is still blank once the user's settings are read is ours to fill in.
func blankSettings() *settings.Settings {
	cfg := settings.Defaults()
	for _, member := range cfg.Services() {
		*member.Listen = ""
	}
	cfg.Registry.LookupListen, cfg.Registry.GRPCListen, cfg.Registry.DNS.Resolvers = "", "", nil
	return cfg
}

// fillInSettings points the services at each other, the data folder and the sandbox.
func (s *stack) fillInSettings() error {
	cfg := s.settings
	cfg.Blobs.URL = cmp.Or(cfg.Blobs.URL, (&url.URL{Scheme: "file", Path: filepath.Join(s.dir, "blobs")}).String())
	if cfg.WrappingKey.Path == "" && cfg.WrappingKey.Vault.URL == "" {
		cfg.WrappingKey.Path = filepath.Join(s.dir, "wrapping-key.json")
		if err := envelope.CreateKeyFile(cfg.WrappingKey.Path); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
	}

	s.wireRegistry()
	return errors.Join(s.wireGateway(), s.wireReputation(), s.wireExporter(), s.wireIdentity(), s.wireEIDV(), s.wireDLQ())
}

// sharedSettings gives a service its own database role, as in production.
func (s *stack) sharedSettings(ctx context.Context, name string, secrets *secrets) (shared service.Config, err error) {
	shared = s.settings.Config
	shared.Auth.ClientSecret = cmp.Or(shared.Auth.ClientSecret, config.Secret(secrets.PeerKey))
	shared.Postgres.URL, err = postgres.Provision(ctx, shared.Postgres.URL, name, secrets.databasePassword(name))
	return shared, err
}
