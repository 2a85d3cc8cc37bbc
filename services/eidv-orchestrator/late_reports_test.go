package eidvorchestrator_test

import (
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

func TestNoFindingDependsOnWhichReportWasQuicker(t *testing.T) {
	t.Parallel()
	w := start(t, func(cfg *eidv.Config) { cfg.Budget, cfg.Onfido.FallbackAfter = 5*time.Second, 3*time.Second })
	collectUntil := func(what string, met func() bool) {
		testenv.Await(t, what, func() bool {
			w.Clock.Advance(time.Minute)
			w.RunChore(eidv.Name, "collect reports")
			return met()
		})
	}
	nothingIsAwaited := func() bool { return w.Count(`SELECT count(*) FROM eidv_orchestrator.awaited_screenings`) == 0 }

	t.Run("the primary's doubt outlasts a slow fallback", func(t *testing.T) {
		var slow atomic.Bool
		w.tap.onCall(func(call exchange) {
			if call.slot == "onfido-fallback" && call.path == "reports" && slow.Load() {
				call.answer(http.StatusOK, `{"reports": []}`)
			}
			if call.slot == "onfido-primary" && call.path == "reports" {
				call.answer(http.StatusOK, strings.Replace(reportsWith(`"result": "consider", "sub_result": "suspected"`),
					`"watchlist_standard", "status": "complete"`, `"watchlist_standard", "status": "withdrawn"`, 1))
			}
		})
		defer w.tap.onCall(func(exchange) {})
		quick, party := w.verify(submission(w.newParty("NZ"), "Ngata")), w.newParty("NZ")
		if quick.PendingReason == "PROVIDER_EXHAUSTED" {
			collectUntil("the quick check", func() bool { return len(w.party(quick.PartyID).Checks) == 2 })
			quick = w.party(quick.PartyID).Checks[0]
		}
		slow.Store(true)
		require.Equal(t, "PROVIDER_EXHAUSTED", w.verify(submission(party, "Ngata")).PendingReason)
		slow.Store(false)
		collectUntil("the fallback's reports", func() bool { return len(w.party(party).Checks) == 2 })
		assert.NotEqual(t, "VERIFIED", quick.Status)
		assert.Equal(t, quick.verdict(), w.party(party).Checks[0].verdict())
	})

	failEarly := func(lastName string) check {
		failed := w.verifyWithReports(submission(w.newParty("NZ"), lastName), `{"reports": [
			{"name": "document", "status": "awaiting_data"}, {"name": "watchlist_standard", "status": "awaiting_data"},
			{"name": "facial_similarity_photo_fully_auto", "status": "complete", "result": "consider"}]}`)
		require.Equal(t, "BIOMETRIC_MISMATCH", failed.FailureReason)
		return failed
	}

	t.Run("a hit that comes after another failure stands", func(t *testing.T) {
		var listed, ended check
		w.during("listed", onfidoSlots, func() { listed, ended = failEarly("Ngata"), failEarly("Ngata") })
		w.end(ended.PartyID)
		unlisted := failEarly("Ngata")
		w.tap.take()
		collectUntil("the watchlist reports", nothingIsAwaited)
		assert.Empty(t, w.bought())
		assert.Len(t, w.party(unlisted.PartyID).Checks, 1)
		assert.Len(t, w.party(ended.PartyID).Checks, 1)

		hit := w.party(listed.PartyID).Checks[0]
		assert.Equal(t, []string{"WATCHLIST_HIT", listed.ID}, []string{hit.FailureReason, hit.ReplayOf})
		assert.Equal(t, "FAILED", w.verify(submission(listed.PartyID, "Other")).PartyStatus)
		assert.Equal(t, "VERIFIED", w.verify(submission(listed.PartyID, "Ngata")).PartyStatus, "the same person can be cleared")
	})
}

func TestACheckUnderWayEndsWithItsRelationship(t *testing.T) {
	t.Parallel()
	w := start(t)
	party := w.newParty("NZ")
	arrived, release := w.tap.hold("Ngata")
	defer release()
	reply := make(chan *testenv.Response)
	go func() { reply <- w.tenant.Post(verifyPath, submission(party, "Ngata")) }()
	<-arrived
	w.end(party)
	w.during("down", onfidoSlots, func() {
		release()
		assert.Contains(t, (<-reply).ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE").Message, "has ended")
	})
	assert.Empty(t, w.party(party).Checks)
	assert.Zero(t, w.Count(`SELECT count(*) FROM eidv_orchestrator.held_selfies`))
}
