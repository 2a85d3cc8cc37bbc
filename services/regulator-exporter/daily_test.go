package regulatorexporter

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

const day = 24 * time.Hour

// daily waits for today's daily export, and returns its path.
func (f *fixture) daily() (path string) {
	f.t.Helper()
	today := f.Clock.Now().Format(time.DateOnly)
	testenv.Await(f.t, "the daily export of "+today, func() bool {
		for _, export := range f.list("").Items {
			if export.Day == today {
				path = pathOf(export)
			}
		}
		return path != ""
	})
	return path
}

func TestDailyExportsMissNothingAndRunOnce(t *testing.T) {
	f := newFixture(t)
	f.registry.change("OLD", f.Clock.Now().Add(-400*day))
	stopFirst, stopSecond := f.start(), f.start()

	f.Clock.Advance(16 * time.Hour)
	boundary := f.Clock.Now()
	require.Equal(t, 4, boundary.Hour())
	assert.Equal(t, []string{"OLD"}, f.values(f.daily()), "the first holds everything")

	f.registry.change("SLOW", boundary.Add(-time.Second))
	f.values(f.request(app.Request{}))
	f.Clock.Advance(day)
	assert.Equal(t, []string{"SLOW"}, f.values(f.daily()), "dated before the boundary, and committed after it")

	stopFirst()
	stopSecond()
	for _, value := range []string{"MONDAY", "TUESDAY", "WEDNESDAY"} {
		f.registry.change(value, f.Clock.Now().Add(time.Hour))
		f.Clock.Advance(day)
	}
	f.Clock.Advance(7 * time.Hour)
	f.start()
	assert.Equal(t, []string{"MONDAY", "TUESDAY", "WEDNESDAY"}, f.values(f.daily()), "one export makes up for the outage")

	assert.Len(t, f.list("").Items, 4)
	assert.Len(t, namesIn(t, f.sandbox.SFTPDir()), 8)
	assert.Equal(t, 4, f.sandbox.Calls("sftp"))
}

func TestADailyExportWaitsForTheOneBefore(t *testing.T) {
	f := newFixture(t)
	f.registry.change("ACME", f.Clock.Now())
	f.registry.interruptWith(func(context.Context) error { return errors.New("out of order") })
	f.start()
	f.Clock.Advance(day)
	late := f.daily()
	f.await(late, "held up", isHeldUp)
	f.Clock.Advance(day)

	f.registry.interruptWith(nil)
	testenv.Await(t, "the late export", func() bool {
		f.Clock.Advance(time.Second)
		return f.get(late).State != "QUEUED"
	})
	assert.Equal(t, []string{"ACME"}, f.values(late))
	assert.Empty(t, f.values(f.daily()))
}

func TestARestoredRegistryIsExportedWhole(t *testing.T) {
	f := newFixture(t)
	f.start()
	nextDay := func(changed ...string) []string {
		for _, value := range changed {
			f.registry.change(value, f.Clock.Now().Add(time.Hour))
		}
		f.Clock.Advance(day)
		return f.values(f.daily())
	}
	nextDay("A", "LOST1", "LOST2")

	f.registry.restore(1)
	assert.Equal(t, []string{"A"}, nextDay(), "the revision is lower")
	assert.Equal(t, []string{"LOST3", "LOST4"}, nextDay("LOST3", "LOST4"))

	f.registry.restore(1)
	assert.Equal(t, []string{"A", "B", "C", "D"}, nextDay("B", "C", "D"), "the revision has caught up again")
	assert.Equal(t, []string{"E"}, nextDay("E"))
}

func TestALossThatOnlyTheWriteIDShowsGivesTheWholeRegister(t *testing.T) {
	f := newFixture(t)
	f.start()
	// The changes are dated before the last export, as when the failover came soon after it.
	nextDay := func(writeID string, changed ...string) []string {
		for _, value := range changed {
			f.registry.change(value, f.Clock.Now())
		}
		f.registry.mu.Lock()
		f.registry.writeID = writeID
		f.registry.mu.Unlock()
		f.Clock.Advance(day)
		return f.values(f.daily())
	}
	const before, after = "0b9f6c1e-52a7-4d0b-9c55-7e1d3a8f4b20", "9f2cb294-52a7-4d0b-9c55-7e1d3a8f4b20"
	nextDay(before, "A", "LOST")
	f.registry.restore(1)
	assert.Equal(t, []string{"A", "B", "C"}, nextDay(after, "B", "C"))
	assert.Equal(t, []string{"D"}, nextDay(after, "D"))
}

func TestANewTargetGetsTheWholeRegister(t *testing.T) {
	f := newFixture(t)
	stop := f.start()
	nextDay := func(changed string) []string {
		f.registry.change(changed, f.Clock.Now().Add(time.Hour))
		f.Clock.Advance(day)
		return f.values(f.daily())
	}
	nextDay("A")
	assert.Equal(t, []string{"B"}, nextDay("B"))

	stop()
	f.cfg.Targets = map[string]Target{"successor": f.cfg.Targets["regulator"]}
	f.start()
	assert.Equal(t, []string{"A", "B", "C"}, nextDay("C"))
	assert.Equal(t, []string{"D"}, nextDay("D"))
}
