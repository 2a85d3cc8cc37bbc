package stack

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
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
	cfg.Blobs.URL = cmp.Or(cfg.Blobs.URL, (&url.URL{Scheme: "file", Path: filepath.Join(s.dir, stackfile.BlobsName)}).String())
	if cfg.WrappingKey.Path == "" && cfg.WrappingKey.Vault.URL == "" {
		cfg.WrappingKey.Path = filepath.Join(s.dir, stackfile.WrappingKeyName)
		if err := s.ensureWrappingKey(cfg.WrappingKey.Path); err != nil {
			return err
		}
	}

	s.wireRegistry()
	err := errors.Join(s.wireGateway(), s.wireReputation(), s.wireExporter(), s.wireIdentity(), s.wireEIDV(), s.wireDLQ())
	s.wireConsole()
	return err
}

// ensureWrappingKey makes a key on the first run only. A new one would open nothing
// that a later run finds.
func (s *stack) ensureWrappingKey(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	kept, err := s.loadSecrets()
	if err != nil {
		return err
	}
	if kept.PeerKey != "" {
		return fmt.Errorf("the wrapping key %s is missing, and the data cannot be read without it: put it back from its backup, or start afresh with another --data", path)
	}
	return envelope.CreateKeyFile(path)
}

// sharedSettings gives a service its own database role, as in production.
func (s *stack) sharedSettings(ctx context.Context, name string, secrets *secrets) (shared service.Config, err error) {
	shared = s.settings.Config
	shared.Auth.ClientSecret = cmp.Or(shared.Auth.ClientSecret, config.Secret(secrets.PeerKey))
	shared.Postgres.URL, err = shared.Postgres.Provision(ctx, name, secrets.databasePassword(name))
	return shared, err
}
