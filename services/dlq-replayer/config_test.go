package dlqreplayer_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
)

func TestABadSettingIsNamed(t *testing.T) {
	t.Parallel()
	type config = dlqreplayer.Config
	for setting, spoil := range map[string]func(*config){
		"dlq.identity_url":       func(c *config) { c.IdentityURL = "identity:8086" },
		"dlq.eidv_url":           func(c *config) { c.EIDVURL = "http://" },
		"dlq.retention":          func(c *config) { c.Retention = 0 },
		"dlq.arrival_wait":       func(c *config) { c.ArrivalWait = time.Minute },
		"dlq.sweep.per_minute":   func(c *config) { c.Sweep.PerMinute = -1 },
		"dlq.sweep.interval":     func(c *config) { c.Sweep.Interval = time.Millisecond },
		"dlq.sweep.grace":        func(c *config) { c.Sweep.Grace = -time.Second },
		"dlq.sweep.backoff":      func(c *config) { c.Sweep.Backoff = 0 },
		"dlq.sweep.max_backoff":  func(c *config) { c.Sweep.MaxBackoff = time.Second },
		"dlq.sweep.max_attempts": func(c *config) { c.Sweep.MaxAttempts = 0 },
	} {
		cfg := dlqreplayer.DefaultConfig()
		spoil(&cfg)
		assert.ErrorContains(t, dlqreplayer.Run(t.Context(), cfg), "the setting "+setting+" ")
	}
}
