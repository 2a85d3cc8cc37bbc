package doctor

import (
	"cmp"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/internal/stackfile"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/services/gateway"
)

// Deployment returns the Target that a deployment's settings describe.
func Deployment(cfg *settings.Settings) Target {
	services := map[string][]string{}
	if cfg.PublicURL != "" {
		services[gateway.Name] = []string{cfg.PublicURL}
	}
	// An upstream goes by a word of its service's name.
	for _, upstream := range config.Describe(cfg.Gateway.Upstreams) {
		for _, name := range settings.ServiceNames() {
			if upstream.Default != "" && strings.Contains(name, upstream.Name) {
				services[name] = []string{upstream.Default}
			}
		}
	}
	return Target{Settings: cfg, Services: services}
}

// Local returns the Target for a running `bonafide up`, which was given cfg.
func Local(cfg *settings.Settings, running stackfile.Stack) Target {
	cfg.Postgres.URL, cfg.NATS.URL, cfg.Redis.URL = config.Secret(running.PostgresURL), config.Secret(running.NATSURL), config.Secret(running.RedisURL)
	cfg.Auth.JWKSURL = cmp.Or(cfg.Auth.JWKSURL, running.URL+"/.well-known/jwks.json")
	cfg.Blobs.URL = cmp.Or(cfg.Blobs.URL, (&url.URL{Scheme: "file", Path: filepath.Join(running.Dir, stackfile.BlobsName)}).String())
	if cfg.WrappingKey.Vault.URL == "" {
		cfg.WrappingKey.Path = cmp.Or(cfg.WrappingKey.Path, filepath.Join(running.Dir, stackfile.WrappingKeyName))
	}
	if signer := &cfg.Exporter.Signer; signer.PKCS11.Module == "" {
		signer.KeyPath = cmp.Or(signer.KeyPath, filepath.Join(running.Dir, stackfile.ExportKeyName))
	}
	services := map[string][]string{}
	for name, address := range running.Services {
		services[name] = []string{address}
	}
	return Target{Settings: cfg, Services: services, Local: true}
}
