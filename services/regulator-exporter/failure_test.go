package regulatorexporter

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	regulatorv1 "github.com/bonafide-trust/bonafide/pkg/gen/regulator/v1"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/app"
)

func isHeldUp(export app.Export) bool { return export.WaitingOn != "" }

func TestAnExportWaitsForTheSignerAndOldKeysStay(t *testing.T) {
	f := newFixture(t)
	f.registry.change("ACME", f.Clock.Now())
	f.start()
	old := f.awaitState(f.request(app.Request{}), "DELIVERED")
	assert.Equal(t, 1.0, f.public.Metric("sid_export_signer_up"))

	require.NoError(t, os.Remove(f.cfg.Signer.KeyPath))
	path := f.request(app.Request{})
	waiting := f.await(path, "held up", isHeldUp)
	assert.Equal(t, "QUEUED", waiting.State)
	assert.Contains(t, waiting.WaitingOn, "the signer is down")
	assert.Zero(t, f.public.Metric("sid_export_signer_up"))
	assert.True(t, f.admin.Get(path+"/file").ExpectError(http.StatusConflict, "EXPORT_NOT_READY").Retryable)
	f.admin.Get(path+"/signature").ExpectError(http.StatusConflict, "EXPORT_NOT_READY")
	f.Clock.Advance(500 * time.Millisecond)
	assert.Equal(t, 0.5, f.public.Metric("sid_export_oldest_queued_age_seconds"))

	f.registry.change("LATER", f.Clock.Now())
	newKey, err := CreateKeyFile(f.cfg.Signer.KeyPath)
	require.NoError(t, err)
	f.Clock.Advance(time.Second)
	assert.Equal(t, []string{"ACME"}, f.values(path), "the bytes were stored before the outage ended")
	assert.Equal(t, newKey.ID(), *f.get(path).KeyID)
	assert.Equal(t, newKey.PEM(), f.public.Get("/v1/exports/public-key").Body)
	assert.Equal(t, 1.0, f.public.Metric("sid_export_signer_up"))

	assert.NotEqual(t, newKey.ID(), *old.KeyID)
	assert.Equal(t, []string{"ACME"}, f.values(pathOf(old)))
}

func TestHalfASnapshotIsNeverAnExport(t *testing.T) {
	f := newFixture(t)
	f.registry.change("ONE", f.Clock.Now())
	f.registry.change("TWO", f.Clock.Now())
	stop := f.start()

	for _, interrupt := range []func(context.Context) error{
		func(context.Context) error { return errors.New("the database has gone") },
		func(context.Context) error { panic(http.ErrAbortHandler) },
	} {
		f.registry.interruptWith(interrupt)
		path := f.request(app.Request{})
		assert.Contains(t, f.await(path, "held up", isHeldUp).WaitingOn, "read the registry")
		assert.Empty(t, namesIn(t, f.blobDir()))
	}

	streaming := make(chan struct{})
	f.registry.interruptWith(func(ctx context.Context) error {
		close(streaming)
		<-ctx.Done()
		return ctx.Err()
	})
	f.request(app.Request{})
	<-streaming
	stop()

	f.registry.interruptWith(nil)
	f.Clock.Advance(time.Second)
	f.start()
	for _, export := range f.list("").Items {
		assert.Equal(t, []string{"ONE", "TWO"}, f.values(pathOf(export)))
	}
	assert.Len(t, namesIn(t, f.blobDir()), 6)
}

func TestAFileAlteredInStorageGoesNowhere(t *testing.T) {
	f := newFixture(t)
	f.registry.change("ACME", f.Clock.Now())
	f.sandbox.SetMode("sftp", "down")
	f.start()
	path := f.request(app.Request{})
	f.awaitPostponed(path, "regulator")

	stored := filepath.Join(f.blobDir(), namesIn(t, f.blobDir())[0])
	content, err := os.ReadFile(stored)
	require.NoError(t, err)
	content[10] ^= 1
	require.NoError(t, os.WriteFile(stored, content, 0o600))
	f.admin.Get(path+"/file").ExpectError(http.StatusInternalServerError, "INTERNAL_ERROR")

	f.sandbox.SetMode("sftp", "ok")
	f.Clock.Advance(time.Second)
	assert.Contains(t, f.awaitPostponed(path, "regulator").LastError, "not the one that was signed")
	assert.NotContains(t, namesIn(t, f.sandbox.SFTPDir()), f.get(path).FileName)
}

func TestADeliveryIsGivenUpAfterSixHoursAndCanBeRetried(t *testing.T) {
	f := newFixture(t)
	var calls atomic.Int32
	alerts := make(chan string, 10)
	webhook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if calls.Add(1) == 1 {
			w.WriteHeader(http.StatusTooManyRequests)
			return
		}
		body, _ := io.ReadAll(r.Body)
		alerts <- string(body)
	}))
	defer webhook.Close()
	f.cfg.Webhook = app.Webhook{URL: config.Secret(webhook.URL), RoutingKey: "liaison"}
	f.sandbox.SetMode("sftp", "down")
	f.start()
	path, began := f.request(app.Request{}), f.Clock.Now()

	for _, pause := range []time.Duration{time.Second, 2 * time.Second, 4 * time.Second} {
		require.Equal(t, pause, f.awaitPostponed(path, "regulator").NextAttemptAt.Sub(f.Clock.Now()))
		f.Clock.Advance(pause)
	}
	f.awaitPostponed(path, "regulator")
	f.Clock.Advance(began.Add(6*time.Hour - time.Second).Sub(f.Clock.Now()))
	assert.Equal(t, began.Add(6*time.Hour), *f.awaitPostponed(path, "regulator").NextAttemptAt)
	f.admin.Post(path+"/retry", nil).ExpectError(http.StatusConflict, "EXPORT_NOT_FAILED")

	f.Clock.Advance(time.Second)
	failed := f.awaitState(path, "FAILED")
	f.download(failed)
	event := testenv.AwaitEvents[*regulatorv1.ExportFailed](f.Env, events.RegulatorExportFailed, 1)[0]
	assert.Equal(t, failed.ExportID.String(), event.GetExportId())
	assert.EqualValues(t, 6, event.GetAttempts())
	assert.Equal(t, 1.0, f.public.Metric(`sid_export_escalations_total{target="regulator"}`))
	assert.Equal(t, 1.0, f.public.Metric("sid_exports_failed"))
	testenv.Await(t, "the webhook to be called again", func() bool {
		f.Clock.Advance(time.Second)
		return len(alerts) > 0
	})
	alert := <-alerts
	assert.Contains(t, alert, `"routing_key":"liaison","event_action":"trigger","dedup_key":"export/`+failed.ExportID.String()+`/regulator"`)
	assert.Contains(t, alert, `"severity":"critical"`)

	f.admin.Post(path+"/retry", nil).Expect(http.StatusOK)
	next := f.awaitPostponed(path, "regulator").NextAttemptAt
	assert.Equal(t, "SIGNED", f.get(path).State, "a retry has six hours of its own")
	f.sandbox.SetMode("sftp", "ok")
	f.Clock.Advance(next.Sub(f.Clock.Now()))
	assert.Equal(t, pairOf(failed), pairOf(f.awaitState(path, "DELIVERED")))
	assert.Equal(t, pairOf(failed), namesIn(t, f.sandbox.SFTPDir()))
	assert.Zero(t, f.public.Metric("sid_exports_failed"))
	assert.Len(t, f.AwaitMessages(events.RegulatorExported, 1), 1)
}

func TestEachTargetIsServedOnItsOwn(t *testing.T) {
	f := newFixture(t)
	mistyped := targetOf(t, f.sandbox)
	mistyped.Password = "mistyped"
	f.cfg.Targets["archive"] = mistyped
	stop := f.start()
	path := f.request(app.Request{})
	assert.Contains(t, f.awaitPostponed(path, "archive").LastError, "unable to authenticate")
	half := f.await(path, "with the regulator", func(export app.Export) bool { return export.AckReference != "" })
	assert.Equal(t, "SIGNED", half.State)
	f.Clock.Advance(6 * time.Hour)
	f.awaitState(path, "FAILED")
	stop()

	f.cfg.Targets = map[string]Target{"regulator": f.cfg.Targets["regulator"]}
	f.start()
	calls := f.sandbox.Calls("sftp")
	retried := testenv.Decode[app.Export](f.admin.Post(path+"/retry", nil).Expect(http.StatusOK))
	assert.Equal(t, "DELIVERED", retried.State, "the one target that is left has it")
	assert.Equal(t, calls, f.sandbox.Calls("sftp"))
	assert.Len(t, testenv.AwaitEvents[*regulatorv1.Exported](f.Env, events.RegulatorExported, 1)[0].GetReceipts(), 1)
}

func TestProgressIsKeptWithItsDestination(t *testing.T) {
	f := newFixture(t)
	f.start()
	f.awaitState(f.request(app.Request{}), "DELIVERED")
	target := f.cfg.Targets["regulator"]
	assert.Equal(t, 1, f.Count(`SELECT count(*) FROM regulator_exporter.deliveries WHERE destination = $1`, target.User+"@"+target.Address+":."))
}
