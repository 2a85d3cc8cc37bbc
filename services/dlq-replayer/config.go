package dlqreplayer

import (
	"time"

	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/service"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/app"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/letter"
)

// Config holds the dlq-replayer's settings.
type Config struct {
	Shared service.Config `koanf:"-"`

	Listen      string `koanf:"listen" help:"The address that the gateway calls."`
	IdentityURL string `koanf:"identity_url" help:"The identity-resolver's URL. Without it, its dead letters are kept but cannot be replayed."`
	EIDVURL     string `koanf:"eidv_url" help:"The eidv-orchestrator's URL. Without it, its dead letters are kept but cannot be replayed."`

	Retention   time.Duration `koanf:"retention" help:"How long after a failure its payload and subjectId are erased."`
	ArrivalWait time.Duration `koanf:"arrival_wait" help:"How long a request waits for a dead letter whose id was issued in the last minute, and which has not arrived."`

	Sweep SweepConfig `koanf:"sweep"`
}

// SweepConfig holds the settings of the replays that nobody asks for.
type SweepConfig struct {
	PerMinute   int           `koanf:"per_minute" help:"The most replays that the sweeper starts in any minute, across all replicas. 0 turns it off."`
	Interval    time.Duration `koanf:"interval" help:"How often the sweeper looks for requests that are due."`
	Grace       time.Duration `koanf:"grace" help:"How long a new dead letter is left for a person to replay."`
	Backoff     time.Duration `koanf:"backoff" help:"The wait after a first failed sweep. It doubles with each further one."`
	MaxBackoff  time.Duration `koanf:"max_backoff" help:"The longest wait between replays."`
	MaxAttempts int           `koanf:"max_attempts" help:"After this many failed sweeps, a dead letter is left to people."`
}

// DefaultConfig returns the defaults.
func DefaultConfig() Config {
	return Config{
		Listen:      ":8088",
		Retention:   30 * 24 * time.Hour,
		ArrivalWait: 10 * time.Second,
		Sweep:       SweepConfig{PerMinute: 120, Interval: 10 * time.Second, Grace: time.Minute, Backoff: time.Minute, MaxBackoff: time.Hour, MaxAttempts: 50},
	}
}

// maxArrivalWait fits within the deadline of every route.
const maxArrivalWait = 12 * time.Second

// Validate names the first setting that Run would refuse. It reaches no server.
func (c Config) Validate() error {
	switch {
	case c.IdentityURL != "" && !input.IsWebURL(c.IdentityURL):
		return config.Invalid("dlq.identity_url", "must be a URL such as http://identity-resolver:8086")
	case c.EIDVURL != "" && !input.IsWebURL(c.EIDVURL):
		return config.Invalid("dlq.eidv_url", "must be a URL such as http://eidv-orchestrator:8087")
	case c.Retention <= 0:
		return config.Invalid("dlq.retention", "must be above 0")
	case c.ArrivalWait < 0 || c.ArrivalWait > maxArrivalWait:
		return config.Invalid("dlq.arrival_wait", "must be from 0s to %s", maxArrivalWait)
	case c.Sweep.PerMinute < 0:
		return config.Invalid("dlq.sweep.per_minute", "must not be negative")
	case c.Sweep.Interval < time.Second:
		return config.Invalid("dlq.sweep.interval", "must be at least 1s")
	case c.Sweep.Grace < 0:
		return config.Invalid("dlq.sweep.grace", "must not be negative")
	case c.Sweep.Backoff <= 0:
		return config.Invalid("dlq.sweep.backoff", "must be above 0")
	case c.Sweep.MaxBackoff < c.Sweep.Backoff:
		return config.Invalid("dlq.sweep.max_backoff", "must be at least dlq.sweep.backoff (%s)", c.Sweep.Backoff)
	case c.Sweep.MaxAttempts < 1:
		return config.Invalid("dlq.sweep.max_attempts", "must be at least 1")
	}
	return nil
}

func (c Config) policy() app.Policy {
	return app.Policy{
		Retention: c.Retention, ArrivalWait: c.ArrivalWait, SweepInterval: c.Sweep.Interval, SweepsPerMinute: c.Sweep.PerMinute,
		Schedule: letter.Schedule{Grace: c.Sweep.Grace, Backoff: c.Sweep.Backoff, MaxBackoff: c.Sweep.MaxBackoff, MaxAttempts: c.Sweep.MaxAttempts},
	}
}
