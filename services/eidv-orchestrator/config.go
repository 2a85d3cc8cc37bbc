package eidvorchestrator

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/vendors"
)

// Config holds the orchestrator's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen string `koanf:"listen" help:"The address that the gateway and other services call."`

	Budget       time.Duration   `koanf:"budget" help:"How long after a submission arrives it is decided on the answers in hand. Leave time to write it within the 8 s that callers expect."`
	ReplayWindow time.Duration   `koanf:"replay_window" help:"How long a selfie is kept for the replay of a check that an outage left pending."`
	Validity     kyc.Validity    `koanf:"validity"`
	Retention    RetentionConfig `koanf:"retention"`

	Retry   resilience.RetryConfig   `koanf:"retry"`
	Breaker resilience.BreakerConfig `koanf:"breaker"`

	Onfido OnfidoConfig `koanf:"onfido"`
	// Sources is keyed by slot: dia, nzta, dvs, centrix and equifax.
	Sources map[string]SourceConfig `koanf:"sources"`
}

// RetentionConfig says how long the document behind a check is kept. A change holds for
// what is already stored, too.
type RetentionConfig struct {
	Details string `koanf:"details" help:"How long the name, birth date and document details are kept, such as 7 years or 90 days. It counts from the check; add 'after end' to count from the end of the relationship."`
	Images  string `koanf:"images" help:"The same for the document's images; 0 keeps none. Empty means as long as the details."`
}

const defaultRetention = "7 years"

func (c RetentionConfig) periods() (retention kyc.Retention, err error) {
	details := cmp.Or(c.Details, defaultRetention)
	if retention.Details, err = kyc.ParsePeriod(details); err != nil {
		return retention, config.Invalid("eidv.retention.details", "%v", err)
	}
	if retention.Images, err = kyc.ParsePeriod(cmp.Or(c.Images, details)); err != nil {
		return retention, config.Invalid("eidv.retention.images", "%v", err)
	}
	if retention.Images.Outlasts(retention.Details) {
		return retention, config.Invalid("eidv.retention.images", "must not outlast eidv.retention.details (%s), since an image shows them", details)
	}
	return retention, nil
}

// Endpoint holds the settings of an adapter that takes one token.
type Endpoint = vendors.Endpoint

// TruliooConfig holds the settings of the Trulioo adapter.
type TruliooConfig = vendors.TruliooConfig

// OnfidoConfig names two Onfido accounts. The fallback may be left out.
type OnfidoConfig struct {
	Primary       Endpoint      `koanf:"primary"`
	Fallback      Endpoint      `koanf:"fallback"`
	FallbackAfter time.Duration `koanf:"fallback_after" help:"How long the primary has to accept a check before the fallback is asked as well."`
}

// SourceConfig binds adapters to an issuer's or a bureau's slot. The first that
// can answer a question, in this order, is asked it.
type SourceConfig struct {
	RapidID Endpoint      `koanf:"rapidid"`
	Trulioo TruliooConfig `koanf:"trulioo"`
	Bridge  Endpoint      `koanf:"bridge"`
}

// DefaultConfig returns the defaults. It names no provider.
func DefaultConfig() Config {
	return Config{
		Listen:       ":8087",
		Budget:       6 * time.Second,
		ReplayWindow: 30 * 24 * time.Hour,
		Validity:     kyc.Validity{ReviewDays: 365, Years: 3},
		Retention:    RetentionConfig{Details: defaultRetention},
		Retry:        resilience.RetryConfig{Attempts: 3, Delay: 100 * time.Millisecond},
		// Most slots have no stand-in, so each check that an open breaker turns away is
		// a customer kept waiting. It is slow to open and quick to try again.
		Breaker: resilience.BreakerConfig{Failures: 10, OpenFor: 2 * time.Second},
		Onfido:  OnfidoConfig{FallbackAfter: 2500 * time.Millisecond},
	}
}

// Validate names the first setting that Run would refuse. It reaches no server.
func (c Config) Validate() error {
	switch {
	case c.Budget <= 0:
		return config.Invalid("eidv.budget", "must be above 0")
	case c.Onfido.FallbackAfter <= 0 || c.Onfido.FallbackAfter >= c.Budget:
		return config.Invalid("eidv.onfido.fallback_after", "must be above 0 and below eidv.budget (%s)", c.Budget)
	case c.ReplayWindow <= 0:
		return config.Invalid("eidv.replay_window", "must be above 0")
	case c.Validity.ReviewDays < 1 || c.Validity.Years < 1:
		return config.Invalid("eidv.validity.review_days", "and eidv.validity.years must be at least 1")
	case c.Retry.Attempts < 1 || c.Retry.Delay <= 0:
		return config.Invalid("eidv.retry.attempts", "and eidv.retry.delay must be above 0")
	case c.Breaker.Validate() != nil:
		return config.Invalid("eidv.breaker.failures", "and eidv.breaker.open_for must be above 0")
	case c.Onfido.Primary.URL == "":
		return config.Missing("eidv.onfido.primary.url")
	}
	if _, err := c.Retention.periods(); err != nil {
		return err
	}
	return cmp.Or(validateEndpoint("eidv.onfido.primary", c.Onfido.Primary), validateEndpoint("eidv.onfido.fallback", c.Onfido.Fallback), c.validateSources())
}

func (c Config) validateSources() error {
	for _, name := range slices.Sorted(maps.Keys(c.Sources)) {
		if err := c.Sources[name].validate(kyc.Slot(name)); err != nil {
			return err
		}
	}
	served := false
	for _, route := range kyc.Routes() {
		if !c.Sources[string(route.Issuer())].bound() {
			continue
		}
		served = true
		if bureau := string(route.Bureau()); !c.Sources[bureau].bound() {
			return config.Invalid("eidv.sources."+bureau+".bridge.url", "or trulioo.url beside it is required, since eidv.sources.%s is bound", route.Issuer())
		}
	}
	if !served {
		return errors.New("no issuer is bound: give eidv.sources.dia, nzta or dvs a rapidid.url, trulioo.url or bridge.url")
	}
	return nil
}

func (s SourceConfig) bound() bool { return cmp.Or(s.RapidID.URL, s.Trulioo.URL, s.Bridge.URL) != "" }

func (s SourceConfig) validate(slot kyc.Slot) error {
	setting := "eidv.sources." + string(slot)
	switch {
	case !slices.Contains(kyc.IssuerSlots, slot) && !slices.Contains(kyc.BureauSlots, slot):
		return config.Invalid(setting, "names no slot; they are dia, nzta, dvs, centrix and equifax")
	case s.RapidID.URL != "" && slot != kyc.DIA && slot != kyc.DVS:
		return config.Invalid(setting+".rapidid.url", "cannot be used: RapidID reaches only dia and dvs")
	}
	return cmp.Or(validateEndpoint(setting+".rapidid", s.RapidID), validateTrulioo(setting+".trulioo", s.Trulioo), validateEndpoint(setting+".bridge", s.Bridge))
}

func validateEndpoint(setting string, endpoint Endpoint) error {
	if endpoint == (Endpoint{}) {
		return nil
	}
	return cmp.Or(validateURL(setting+".url", endpoint.URL), required(setting+".token", endpoint.Token.Reveal()))
}

func validateTrulioo(setting string, t TruliooConfig) error {
	switch {
	case cmp.Or(t.URL, t.TokenURL, t.ClientID, t.ClientSecret.Reveal(), t.PackageID) == "":
		return nil
	case !slices.Contains([]string{"", "Live", "Test", "Demo"}, t.VerificationType):
		return config.Invalid(setting+".verification_type", "must be Live, Test or Demo")
	}
	return cmp.Or(
		validateURL(setting+".url", t.URL), validateURL(setting+".token_url", t.TokenURL), required(setting+".client_id", t.ClientID),
		required(setting+".client_secret", t.ClientSecret.Reveal()), required(setting+".package_id", t.PackageID),
	)
}

func validateURL(setting, text string) error {
	if text != "" && !input.IsWebURL(text) {
		return config.Invalid(setting, "must be an https:// or http:// URL")
	}
	return required(setting, text)
}

func required(setting, value string) error {
	if value == "" {
		return config.Missing(setting)
	}
	return nil
}
