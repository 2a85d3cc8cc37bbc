package regulatorexporter

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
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

// Validate names the first setting that Run would refuse. It reaches no server.
func (c Config) Validate() error {
	switch {
	case c.RegistryURL == "":
		return config.Missing("exporter.registry_url")
	case !input.IsWebURL(c.RegistryURL):
		return config.Invalid("exporter.registry_url", "must be a URL such as http://sender-registry:8081")
	case !slices.Contains(exportfile.Formats, c.dailyFormat()):
		return config.Invalid("exporter.daily_format", "must be jsonl or csv")
	case c.GiveUpAfter <= 0:
		return config.Invalid("exporter.give_up_after", "must be above 0")
	case c.Webhook.URL == "" && c.Webhook.RoutingKey != "":
		return config.Missing("exporter.webhook.url")
	case c.Webhook.URL != "" && !input.IsWebURL(c.Webhook.URL.Reveal()):
		return config.Invalid("exporter.webhook.url", "must be an http or https URL")
	}
	_, targetsErr := c.targets()
	_, signerErr := c.signer()
	return cmp.Or(targetsErr, signerErr)
}

func (c Config) dailyFormat() exportfile.Format {
	return exportfile.Format(strings.ToLower(c.DailyFormat))
}

func (c Config) signer() (*signer.Signer, error) { return signer.New(c.Signer, "exporter.signer") }

func (c Config) targetNames() []string { return slices.Sorted(maps.Keys(c.Targets)) }

func (c Config) targets() (targets map[string]*dropbox.Target, err error) {
	targets = map[string]*dropbox.Target{}
	for _, name := range c.targetNames() {
		if targets[name], err = dropbox.New(c.Targets[name], "exporter.targets."+name); err != nil {
			return nil, err
		}
	}
	return targets, nil
}
