package main

import (
	"errors"
	"log/slog"
	"maps"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/settings"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/service"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
)

// given holds settings by name.
type given map[string]string

func merged(all ...given) given {
	sum := given{}
	for _, some := range all {
		maps.Copy(sum, some)
	}
	return sum
}

var errAccepted = errors.New("the service went on to open its port")

// serveUntilListening does as serve does, up to the first port. No server is reached.
func serveUntilListening(t *testing.T, name string, values given, configPath string) error {
	for setting, value := range values {
		t.Setenv(config.Variable(setting), value)
	}
	cfg, err := loadSettings(configPath)
	if err != nil {
		return err
	}
	member := cfg.Services()[slices.Index(settings.ServiceNames(), name)]
	member.Shared.Host = service.Host{Log: slog.New(slog.DiscardHandler), Listen: func(string) (net.Listener, error) { return nil, errAccepted }}
	return member.Run(t.Context())
}

func TestServeRefusesByName(t *testing.T) {
	const nowhere, hostKey = "https://127.0.0.1:1", "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"
	dir := t.TempDir()
	wrappingKey, exportKey, misspelt, absent := filepath.Join(dir, "wrapping"), filepath.Join(dir, "export"), filepath.Join(dir, "yaml"), filepath.Join(dir, "absent")
	require.NoError(t, envelope.CreateKeyFile(wrappingKey))
	_, err := regulatorexporter.CreateKeyFile(exportKey)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(misspelt, []byte("tls: {cert: x}"), 0o600))

	var (
		all    = given{"postgres.url": "postgres://127.0.0.1:1/none", "wrapping_key.path": wrappingKey}
		tokens = given{"auth.jwks_url": nowhere}
		events = given{"nats.url": "nats://127.0.0.1:1"}
		redis  = given{"redis.url": "redis://127.0.0.1:1"}
		blobs  = given{"blobs.url": "file://" + dir}
		peers  = given{"auth.token_url": nowhere, "auth.client_secret": "x"}
	)
	// A refusal is the setting that must be named, and the change that provokes it.
	type refusals map[string]given
	everyService := refusals{
		"BONAFIDE_POSTGRES_PASSWORD": {"postgres.password": "x"},
		"BONAFIDE_REDIS_URL_FILE":    {"redis.url_file": absent},
		"postgres.url":               {"postgres.url_file": misspelt},
		"tls.key_path":               {"tls.cert_path": absent},
		"tls.ca_path":                {"tls.ca_path": absent},
		"wrapping_key.path":          {"wrapping_key.path": absent},
		"wrapping_key.vault.token":   {"wrapping_key.path": "", "wrapping_key.vault.url": nowhere},
	}
	withNATS := refusals{
		"nats.password":   {"nats.user": "x"},
		"nats.creds_path": {"nats.creds_path": misspelt},
		"nats.nkey_path":  {"nats.nkey_path": absent},
	}
	services := map[string]struct {
		// Each of required must be missed. optional switches on what needs them.
		required, optional given
		refused            refusals
	}{
		"gateway": {required: merged(all, redis), refused: refusals{"gateway.upstreams.dlq": {"gateway.upstreams.dlq": "dlq"}}},
		"console": {required: merged(all, tokens, given{"console.gateway_url": nowhere, "public_url": nowhere})},
		"sender-registry": {
			required: merged(all, tokens, events, redis, blobs, peers, given{"public_url": nowhere}),
			optional: given{"registry.reputation_url": nowhere, "registry.dns.resolvers": "127.0.0.1:1, 127.0.0.1:2"},
			refused: refusals{
				"registry.lookup_clients":   {"registry.lookup_clients": "router.example.test"},
				"*.example.test":            {"registry.lookup_clients": "*.example.test"},
				"registry.sms.url":          {"registry.sms.token": "x"},
				"registry.dns.ca_path":      {"registry.dns.ca_path": absent},
				"registry.review.time_zone": {"registry.review.time_zone": "Nowhere"},
			},
		},
		"reputation-worker": {required: merged(all, tokens, events)},
		"regulator-exporter": {required: merged(all, tokens, events, blobs, peers, given{
			"exporter.registry_url": nowhere, "exporter.signer.key_path": exportKey, "exporter.targets.a.address": "127.0.0.1:1",
			"exporter.targets.a.host_keys": hostKey, "exporter.targets.a.user": "x", "exporter.targets.a.password": "x",
		})},
		"identity-resolver": {required: merged(all, tokens, events, redis, given{
			"identity.providers.dojah.url": nowhere, "identity.providers.dojah.account": "x", "identity.providers.dojah.key": "x",
		})},
		"eidv-orchestrator": {required: merged(all, tokens, events, blobs, given{
			"eidv.onfido.primary.url": nowhere, "eidv.onfido.primary.token": "x", "eidv.sources.dia.bridge.url": nowhere,
			"eidv.sources.dia.bridge.token": "x", "eidv.sources.centrix.bridge.url": nowhere, "eidv.sources.centrix.bridge.token": "x",
		})},
		"dlq-replayer": {required: merged(all, tokens, events, peers), optional: given{"dlq.identity_url": nowhere}},
	}

	for _, name := range settings.ServiceNames() {
		c, listed := services[name]
		require.True(t, listed, "add %s to this test", name)
		expect := func(label, want string, values given, configPath string) {
			t.Run(name+"/"+label, func(t *testing.T) {
				assert.ErrorContains(t, serveUntilListening(t, name, merged(c.optional, values), configPath), want)
			})
		}
		expect("complete", errAccepted.Error(), c.required, "")
		expect("an unknown key", "tls.cert", c.required, misspelt)
		for setting := range c.required {
			rest := maps.Clone(c.required)
			delete(rest, setting)
			expect("without "+setting, setting, rest, "")
		}
		tables := []refusals{everyService, c.refused}
		if c.required["nats.url"] != "" {
			tables = append(tables, withNATS)
		}
		for _, table := range tables {
			for named, change := range table {
				expect("bad "+named, named, merged(c.required, change), "")
			}
		}
	}
}

// Only up points services at the sandbox, and it does so by filling in these.
func TestNoDefaultNamesAServerOrASecret(t *testing.T) {
	for _, setting := range config.Describe(*settings.Defaults()) {
		for _, ending := range []string{"url", "path", "address", "secret", "password", "token", "pin"} {
			if strings.HasSuffix(setting.Name, ending) {
				assert.Empty(t, setting.Default, setting.Name)
			}
		}
	}
	defaults := settings.Defaults()
	assert.Empty(t, defaults.Identity.Providers)
	assert.Empty(t, defaults.EIDV.Sources)
	assert.Empty(t, defaults.Exporter.Targets)
}
