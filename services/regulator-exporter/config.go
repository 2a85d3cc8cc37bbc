package regulatorexporter

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/dropbox"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/exportfile"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/signer"
)

// Config holds the exporter's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen      string `koanf:"listen" help:"The address that the gateway calls."`
	RegistryURL string `koanf:"registry_url" help:"The sender-registry's URL (its listen port)."`

	DailyFormat string        `koanf:"daily_format" help:"The format of the daily export: jsonl or csv."`
	GiveUpAfter time.Duration `koanf:"give_up_after" help:"How long a delivery may go on failing before it is given up and escalated."`

	Signer  signer.Config     `koanf:"signer"`
	Targets map[string]Target `koanf:"targets"`
	Webhook app.Webhook       `koanf:"webhook"`
}

// Target is an SFTP folder that gets every export.
type Target = dropbox.Config

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{Listen: ":8085", DailyFormat: string(exportfile.JSONLines), GiveUpAfter: 6 * time.Hour}
}

// newApp checks the settings, and returns an App that has what follows from them.
func (c Config) newApp() (*app.App, error) {
	a := &app.App{
		DailyFormat: exportfile.Format(strings.ToLower(c.DailyFormat)), GiveUpAfter: c.GiveUpAfter, Webhook: c.Webhook, Targets: map[string]*dropbox.Target{},
	}
	switch {
	case c.RegistryURL == "":
		return nil, config.Missing("exporter.registry_url")
	case !isWebURL(c.RegistryURL):
		return nil, config.Invalid("exporter.registry_url", "must be a URL such as http://sender-registry:8081")
	case !slices.Contains(exportfile.Formats, a.DailyFormat):
		return nil, config.Invalid("exporter.daily_format", "must be jsonl or csv")
	case c.GiveUpAfter <= 0:
		return nil, config.Invalid("exporter.give_up_after", "must be above 0")
	case c.Webhook.URL == "" && c.Webhook.RoutingKey != "":
		return nil, config.Missing("exporter.webhook.url")
	case c.Webhook.URL != "" && !isWebURL(c.Webhook.URL.Reveal()):
		return nil, config.Invalid("exporter.webhook.url", "must be an http or https URL")
	}
	var err error
	for _, name := range c.targetNames() {
		if a.Targets[name], err = dropbox.New(c.Targets[name], "exporter.targets."+name); err != nil {
			return nil, err
		}
	}
	a.Signer, err = signer.New(c.Signer, "exporter.signer")
	return a, err
}

func (c Config) targetNames() []string { return slices.Sorted(maps.Keys(c.Targets)) }

func isWebURL(text string) bool {
	location, err := url.Parse(text)
	return err == nil && location.Host != "" && (location.Scheme == "http" || location.Scheme == "https")
}
