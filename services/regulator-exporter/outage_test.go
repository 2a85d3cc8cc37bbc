package regulatorexporter

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	regulatorv1 "github.com/bonafide-trust/bonafide/pkg/gen/regulator/v1"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

func TestTheDailyExportWaitsForPostgres(t *testing.T) {
	f := newFixture(t)
	postgres := testenv.Through(t, &f.cfg.Shared.Postgres.URL)
	f.registry.change("ACME", f.Clock.Now())
	f.start()

	postgres.Cut()
	f.Clock.Advance(17 * time.Hour)
	assert.True(t, f.admin.Post(requestPath, app.Request{}).ExpectError(http.StatusServiceUnavailable, "DEPENDENCY_UNAVAILABLE").Retryable)
	assert.False(t, testenv.Ready(f.cfg.Listen))

	postgres.Restore()
	testenv.Await(t, "the export to be delivered", func() bool {
		// A step that meets a dead connection is put off, by this clock.
		f.Clock.Advance(100 * time.Millisecond)
		return f.Count(`SELECT count(*) FROM regulator_exporter.exports WHERE state = 'DELIVERED'`) > 0
	})
	testenv.Await(t, "the pool to shed its dead connections", func() bool { return f.admin.Get("/v1/admin/exports").Status == http.StatusOK })
	assert.Equal(t, []string{"ACME"}, f.values(f.daily()))
	assert.Len(t, f.list("").Items, 1)
}

func TestAnExportNeedsNeitherNATSNorRedis(t *testing.T) {
	f := newFixture(t)
	nats, redis := testenv.Through(t, &f.cfg.Shared.NATS.URL), testenv.Through(t, &f.cfg.Shared.Redis.URL)
	f.registry.change("ACME", f.Clock.Now())
	f.start()
	nats.Cut()
	redis.Cut()

	path := f.request(app.Request{})
	assert.Equal(t, []string{"ACME"}, f.values(path))
	assert.Equal(t, 1, f.Count(`SELECT count(*) FROM regulator_exporter.outbox WHERE published_at IS NULL`))

	nats.Restore()
	announced := testenv.AwaitEvents[*regulatorv1.Exported](f.Env, events.RegulatorExported, 1)
	assert.Equal(t, f.get(path).ExportID.String(), announced[0].GetExportId())
}
