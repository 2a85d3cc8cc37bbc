package eidvorchestrator_test

import (
	"context"
	"encoding/base64"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

func keeping(t *testing.T, details, images string) func(*eidv.Config) {
	return func(cfg *eidv.Config) {
		unknown, err := config.Load(cfg, "", []string{"BONAFIDE_RETENTION_DETAILS=" + details, "BONAFIDE_RETENTION_IMAGES=" + images})
		require.NoError(t, err)
		require.Empty(t, unknown)
	}
}

// keptAt returns how many documents' details and how many images are left at a time.
func (w *world) keptAt(moment time.Time) [2]int {
	w.Clock.Advance(moment.Sub(w.Clock.Now()))
	w.RunChore(eidv.Name, "delete expired documents")
	images, err := filepath.Glob(filepath.Join(w.Dir, "blobs", eidv.Name, "documents", "*"))
	require.NoError(w.t, err)
	return [2]int{w.Count(`SELECT count(*) FROM eidv_orchestrator.identity_documents`), len(images)}
}

func TestRetentionCanCountFromTheEndOfARelationship(t *testing.T) {
	t.Parallel()
	w := start(t, keeping(t, "5 years after end", "30 days"))
	began, id := w.Clock.Now(), w.newParty("NZ")
	got := w.verify(submission(id, "Ngata").with("document.back_image_base64", base64.StdEncoding.EncodeToString(smallJPEG)))
	document := w.document(got.ID)
	assert.Zero(t, document.DeleteAt)
	assert.WithinDuration(t, began.Add(30*day), document.ImagesDeleteAt, 0)

	assert.Equal(t, [2]int{1, 2}, w.keptAt(began.Add(30*day-time.Second)))
	assert.Equal(t, [2]int{1, 0}, w.keptAt(began.Add(30*day)))
	assert.Equal(t, retained{Method: "DIA"}, w.document(got.ID))
	assert.Equal(t, [2]int{1, 0}, w.keptAt(began.AddDate(20, 0, 0)))

	w.end(id)
	w.Clock.Advance(day)
	w.tenant.Send(http.MethodPut, "/kyc/parties/"+id, object{"jurisdiction": "NZ"}).Expect(http.StatusOK)
	assert.Zero(t, w.party(id).EndedAt)
	assert.Zero(t, w.document(got.ID).DeleteAt, "the customer has come back")

	ended := w.end(id).EndedAt
	w.Clock.Advance(day)
	assert.Equal(t, ended, w.end(id).EndedAt, "a repeat does not put off the deletion")
	assert.WithinDuration(t, ended.AddDate(5, 0, 0), w.document(got.ID).DeleteAt, 0)
	assert.Equal(t, [2]int{1, 0}, w.keptAt(ended.AddDate(5, 0, 0).Add(-time.Second)))
	assert.Equal(t, [2]int{0, 0}, w.keptAt(ended.AddDate(5, 0, 0)))
	assert.Equal(t, got.verdict(), checkIn(w.tenant.Get("/kyc/checks/"+got.ID)).verdict())
}

func TestANewPeriodHoldsForWhatIsStoredButSparesAReplay(t *testing.T) {
	t.Parallel()
	w := start(t)
	decided, pending := w.verify(submission(w.newParty("NZ"), "Ngata")), w.stranded(w.newParty("NZ"), "Ngata")
	w.stop()

	w = w.replica(keeping(t, "7y", "0"))
	assert.Equal(t, [2]int{2, 1}, w.keptAt(w.Clock.Now()))
	assert.Empty(t, w.document(decided.ID).Front)
	assert.Equal(t, replayVerified, w.replay(w.deadLetter(pending)).GetOutcome())
	assert.Empty(t, w.document(pending.ID).Front, "it is not shown while it waits to be deleted")
	assert.Equal(t, [2]int{3, 0}, w.keptAt(w.Clock.Now()))
}

func TestEndingARelationship(t *testing.T) {
	t.Parallel()
	w := start(t)
	id := w.newParty("NZ")
	pending := w.stranded(id, "Ngata")
	w.Client(w.address, testenv.Tenant()).Post("/kyc/parties/"+id+"/end", nil).ExpectError(http.StatusNotFound, "NOT_FOUND")

	ended := w.end(id)
	assert.WithinDuration(t, w.Clock.Now(), ended.EndedAt, 0)
	assert.Equal(t, []string{"PENDING_EDD", pending.ID}, []string{ended.Status, ended.CheckID})
	assert.Contains(t, w.tenant.Post(verifyPath, submission(id, "Ngata")).ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE").Message,
		"has ended")
	assert.Empty(t, testenv.Decode[rest.Page[check]](w.compliance().Get("/kyc/admin/checks/pending")).Items)

	assert.Len(t, w.published("dlq.erasure.v1", pending.DeadLetterID), 1)
	assert.Zero(t, w.Count(`SELECT count(*) FROM eidv_orchestrator.held_selfies`))
	w.tap.take()
	assert.Equal(t, replayInvalid, w.replay(w.deadLetter(pending)).GetOutcome())
	assert.Empty(t, w.tap.take())
	assert.WithinDuration(t, w.Clock.Now().AddDate(7, 0, 0), w.document(pending.ID).DeleteAt, 0)
}

func TestRetentionSettingsAreRefusedByName(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]string{
		{"for ever", "0", "RETENTION_DETAILS) must be a number of years"},
		{"7 years", "6m", "RETENTION_IMAGES) must be a number of years"},
		{"7 years", "8 years", "RETENTION_IMAGES) must not outlast"},
		{"7 years", "1 day after end", "RETENTION_IMAGES) must not outlast"},
	} {
		cfg := eidv.DefaultConfig()
		cfg.FillUnbound(func(string) string { return "http://127.0.0.1:1" }, "token")
		keeping(t, c[0], c[1])(&cfg)
		assert.ErrorContains(t, eidv.Run(context.Background(), cfg), c[2])
	}
}
