package identityresolver

import (
	"cmp"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/resilience"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
)

// Config holds the resolver's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen string `koanf:"listen" help:"The address that the gateway and other services call."`

	Providers   map[string]ProviderConfig `koanf:"providers"`
	Chains      map[string][]string       `koanf:"chains" help:"A country's provider slots, in order, in place of its own chain. The name is its code."`
	Timeout     time.Duration             `koanf:"timeout" help:"The deadline of one call to a provider."`
	MaxInFlight int                       `koanf:"max_in_flight" help:"The most calls that a replica has open to one provider for one country. Further ones go to the next provider."`
	Breaker     resilience.BreakerConfig  `koanf:"breaker"`
	Hedge       HedgeConfig               `koanf:"hedge"`

	RequireConsent     bool          `koanf:"require_consent" help:"Refuse a look-up or a verification that carries no consent."`
	CacheFor           time.Duration `koanf:"cache_for" help:"How long a tenant's look-up is answered from the cache. 0s turns the cache off."`
	FaceMatchThreshold float64       `koanf:"face_match_threshold" help:"The lowest score, from 0 to 1, at which a provider's face match is accepted."`
	ImageOrigins       []string      `koanf:"image_origins" help:"Origins, such as https://uploads.example.com, that an image's url may point to."`
	KeepImagesFor      time.Duration `koanf:"keep_images_for" help:"How long the images of an undecided check are kept for a replay."`

	KeepVerificationsFor time.Duration `koanf:"keep_verifications_for" help:"Erase verifications at this age. 0s is never."`
	KeepLookupsFor       time.Duration `koanf:"keep_lookups_for" help:"Erase look-ups at this age. 0s is never."`
}

// ProviderConfig binds a slot of the chains to a provider.
type ProviderConfig struct {
	Adapter     string        `koanf:"adapter" help:"smile-id, dojah or bridge. The default is the slot's name if that is one of them, and otherwise bridge."`
	URL         string        `koanf:"url" help:"The provider's base URL."`
	Account     string        `koanf:"account" help:"Smile ID's partner ID, or Dojah's app ID."`
	Key         config.Secret `koanf:"key" help:"Smile ID's API key, Dojah's secret key, or a bridge's bearer token."`
	Covers      []string      `koanf:"covers" help:"Ask it only about these, such as NG/NIN. The default is all that its adapter can do."`
	Routes      []string      `koanf:"routes" help:"Smile ID types or Dojah paths in place of the built-in ones, such as GH/VOTER_ID=NEW_VOTER_ID."`
	Timeout     time.Duration `koanf:"timeout" help:"Replaces identity.timeout."`
	MaxInFlight int           `koanf:"max_in_flight" help:"Replaces identity.max_in_flight."`
}

// HedgeConfig holds the settings of hedged calls.
type HedgeConfig struct {
	Countries         []string `koanf:"countries" help:"Countries that hedge, beside any whose own file says so."`
	chain.HedgeDelays `koanf:",squash"`
}

// DefaultConfig returns the defaults. It binds no provider.
func DefaultConfig() Config {
	return Config{
		Listen:             ":8086",
		Timeout:            4 * time.Second,
		MaxInFlight:        256,
		Breaker:            resilience.DefaultBreakerConfig(),
		Hedge:              HedgeConfig{HedgeDelays: chain.HedgeDelays{Initial: time.Second, Min: 20 * time.Millisecond}},
		CacheFor:           24 * time.Hour,
		FaceMatchThreshold: 0.9,
		KeepImagesFor:      30 * 24 * time.Hour,
	}
}

// Validate names the first setting that Run would refuse. It reaches no server.
func (c Config) Validate() error {
	switch {
	case c.Timeout <= 0:
		return config.Invalid("identity.timeout", "must be above 0")
	case c.MaxInFlight < 1:
		return config.Invalid("identity.max_in_flight", "must be at least 1")
	case c.Hedge.Initial <= 0 || c.Hedge.Min <= 0:
		return config.Invalid("identity.hedge.initial_delay", "and identity.hedge.min_delay must be above 0")
	case c.CacheFor < 0:
		return config.Invalid("identity.cache_for", "must not be negative")
	case c.FaceMatchThreshold < 0 || c.FaceMatchThreshold > 1:
		return config.Invalid("identity.face_match_threshold", "must be from 0 to 1")
	case c.KeepImagesFor <= 0:
		return config.Invalid("identity.keep_images_for", "must be above 0")
	case !isRetention(c.KeepVerificationsFor):
		return config.Invalid("identity.keep_verifications_for", "must be 0s or at least 24h")
	case !isRetention(c.KeepLookupsFor):
		return config.Invalid("identity.keep_lookups_for", "must be 0s or at least 24h")
	}
	if err := c.Breaker.Validate(); err != nil {
		return config.Invalid("identity.breaker", "cannot be used: %v", err)
	}
	if err := c.validateChains(); err != nil {
		return err
	}
	// These plans are never run, so they need no clock or certificates.
	_, plansErr := c.plans(nil, nil)
	_, fetcherErr := c.fetcher()
	return cmp.Or(plansErr, fetcherErr)
}

// isRetention refuses a period that would cut short an idempotency key. That also catches
// 6m written for six months, which would erase everything at once.
func isRetention(period time.Duration) bool { return period == 0 || period >= idempotency.Retention }

func (c Config) fetcher() (*fetch.Fetcher, error) {
	fetcher, err := fetch.New(c.ImageOrigins)
	if err != nil {
		return nil, config.Invalid("identity.image_origins", "cannot be used: %v", err)
	}
	return fetcher, nil
}
