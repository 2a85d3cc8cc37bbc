package reputationworker

import (
	"math"
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/app"
	"github.com/bonafide-trust/bonafide/services/reputation-worker/internal/formula"
)

// Config holds the worker's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen       string          `koanf:"listen" help:"The address that the gateway and other services call."`
	SuspendBelow int32           `koanf:"suspend_below" help:"An active sender whose score is below this is suspended. With 0, none is."`
	UnknownWait  time.Duration   `koanf:"unknown_wait" help:"How long a signal waits for its sender to be registered before it is dropped."`
	Weights      formula.Weights `koanf:"weights"`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{Listen: ":8084", SuspendBelow: 30, UnknownWait: 6 * time.Hour, Weights: formula.DefaultWeights()}
}

// Validate names the first setting that is wrong.
func (c Config) Validate() error {
	w := c.Weights
	switch {
	case c.SuspendBelow < 0 || c.SuspendBelow > formula.Neutral:
		return config.Invalid("reputation.suspend_below", "must be from 0 to %d, the score of a new sender", formula.Neutral)
	case c.UnknownWait <= 0 || c.UnknownWait > app.Window:
		return config.Invalid("reputation.unknown_wait", "must be above 0 and at most %s, the time for which a signal counts", app.Window)
	case w.PriorMessages < 1 || w.PriorMessages > math.MaxInt32:
		return config.Invalid("reputation.weights.prior_messages", "must be from 1 to %d", math.MaxInt32)
	}
	for name, weight := range map[string]float64{
		"delivery": w.Delivery, "fraud": w.Fraud, "blocks": w.Blocks, "blocks_cap": w.BlocksCap, "complaints": w.Complaints, "complaints_cap": w.ComplaintsCap,
	} {
		if math.IsNaN(weight) || weight < 0 || weight > formula.MaxWeight {
			return config.Invalid("reputation.weights."+name, "must be from 0 to %.0f", formula.MaxWeight)
		}
	}
	return nil
}
