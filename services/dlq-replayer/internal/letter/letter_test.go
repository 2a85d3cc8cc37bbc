package letter

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestSchedule(t *testing.T) {
	t.Parallel()
	now := time.Date(2026, time.May, 3, 19, 0, 0, 0, time.UTC)
	schedule := Schedule{Grace: 30 * time.Second, Backoff: time.Minute, MaxBackoff: time.Hour, MaxAttempts: 500}
	for attempts, wait := range map[int]time.Duration{0: 30 * time.Second, 1: time.Minute, 2: 2 * time.Minute, 6: 32 * time.Minute, 7: time.Hour, 499: time.Hour} {
		assert.Equal(t, new(now.Add(wait)), schedule.Next(now, "unavailable", attempts), "after %d attempts", attempts)
	}
	assert.Nil(t, schedule.Next(now, "unavailable", 500))
	assert.Nil(t, schedule.Next(now, "not_found", 0))
	assert.Nil(t, schedule.Next(now, Poison, 0))
}
