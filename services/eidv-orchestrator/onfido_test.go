package eidvorchestrator_test

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

// reportsWith has the scores of Onfido's published sample of a passing selfie.
func reportsWith(document string) string {
	return `{"reports": [
		{"name": "document", "status": "complete", ` + document + `},
		{"name": "watchlist_standard", "status": "complete", "result": "clear", "sub_result": null, "properties": {"records": []}},
		{"name": "facial_similarity_photo_fully_auto", "status": "complete", "result": "clear", "sub_result": null, "properties": {}, "breakdown": {
			"face_comparison": {"result": "clear", "breakdown": {"face_match": {"result": "clear", "properties": {"score": 0.6512}}}},
			"visual_authenticity": {"result": "clear", "breakdown": {"spoofing_detection": {"result": "clear", "properties": {"score": 0.9512}}}}}}]}`
}

func (w *world) verifyWithReports(body object, reports string) check {
	w.tap.onCall(func(call exchange) {
		if call.path == "reports" {
			call.answer(http.StatusOK, reports)
		}
	})
	defer w.tap.onCall(func(exchange) {})
	return w.verify(body)
}

// bought returns the slots that have sold a check since the tap was last emptied.
func (w *world) bought() (slots []string) {
	for _, call := range w.tap.take() {
		if call.path == "checks" && call.request.Method == http.MethodPost {
			slots = append(slots, call.slot)
		}
	}
	return slots
}

func TestOnfidosVerdicts(t *testing.T) {
	t.Parallel()
	w := start(t)
	licence := func(party string) object { return submission(party, "Ngata").with("document.type", "DRIVERS_LICENCE") }

	t.Run("a selfie that Onfido clears passes, whatever its similarity", func(t *testing.T) {
		got := w.verifyWithReports(licence(w.newParty("AU")), reportsWith(`"result": "clear", "sub_result": "clear"`))
		assert.Equal(t, verdict{"VERIFIED", "STANDARD", "", 0.985, false}, got.verdict())
		assert.Equal(t, 0.9512, got.Scores["liveness"])
		assert.Equal(t, "2", got.PolicyVersion)
	})

	t.Run("an expired licence fails, although its issuer confirms it", func(t *testing.T) {
		verified := w.newParty("AU")
		w.verify(licence(verified))
		w.during("expired", []string{"onfido-primary"}, func() {
			got := w.verify(licence(w.newParty("AU")))
			assert.Equal(t, []string{"FAILED", "EXPIRED_DOCUMENT"}, []string{got.PartyStatus, got.FailureReason})
			assert.Equal(t, []string{"data_validation.document_expiration"}, got.DocumentFlags)
			assert.Contains(t, got.answered(), "dvs")
			assert.Equal(t, "VERIFIED", w.verify(licence(verified)).PartyStatus)
		})
	})

	t.Run("a cancelled document goes to a person, with the cause", func(t *testing.T) {
		got := w.verifyWithReports(licence(w.newParty("AU")), reportsWith(`"result": "consider", "sub_result": "caution", "breakdown": {
			"image_integrity": {"result": "consider", "breakdown": {
				"conclusive_document_quality": {"result": "consider", "properties": {"corner_removed": "consider", "missing_back": "clear"}}}}}`))
		assert.Equal(t, verdict{"PENDING_EDD", "ENHANCED", "LOW_CONFIDENCE", 0.585, false}, got.verdict())
		assert.Equal(t, []string{"image_integrity.conclusive_document_quality.corner_removed"}, got.DocumentFlags)
	})

	t.Run("the back of a card is sent, also by a replay, and is kept", func(t *testing.T) {
		body := licence(w.newParty("NZ")).with("document.back_image_base64", base64.StdEncoding.EncodeToString(smallJPEG))
		var pending check
		w.during("down", onfidoSlots, func() { pending = w.verify(body) })
		w.tap.take()
		decided := w.replay(w.deadLetter(pending))
		var sides []string
		for _, call := range w.tap.take() {
			if call.path == "documents" {
				sides = append(sides, call.form(t).FormValue("side"))
			}
		}
		assert.ElementsMatch(t, []string{"front", "back"}, sides)
		assert.Equal(t, smallJPEG, w.document(decided.GetVerificationId()).Back)

		w.tenant.Post(verifyPath, body.with("document.back_image_base64", nil)).ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
		refusal := w.tenant.Post(verifyPath, licence(pending.PartyID).with("document.back_image_base64", "bm8gcGljdHVyZQ")).
			ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")
		assert.Contains(t, refusal.Message, "document.back_image_base64")
	})
}

func TestOurOwnFaultIsNeverTheCustomers(t *testing.T) {
	t.Parallel()
	w := start(t)
	for _, c := range []struct {
		mode, jurisdiction, document string
		slots                        []string
	}{
		{"misconfigured", "AU", "DRIVERS_LICENCE", []string{"equifax"}},
		{"misconfigured", "NZ", "DRIVERS_LICENCE", []string{"nzta"}},
		{"misconfigured", "NZ", "PASSPORT", onfidoSlots},
		{"unauthorised", "AU", "DRIVERS_LICENCE", allSlots},
		{"throttled", "NZ", "PASSPORT", allSlots},
	} {
		var letter *deadletterv1.RequestFailed
		w.during(c.mode, c.slots, func() {
			got := w.verify(submission(w.newParty(c.jurisdiction), "Ngata").with("document.type", c.document))
			require.Equal(t, "PROVIDER_EXHAUSTED", got.PendingReason, c)
			letter = w.deadLetter(got)
			assert.Equal(t, replayDown, w.replay(letter).GetOutcome(), c)
		})
		assert.Equal(t, replayVerified, w.replay(letter).GetOutcome(), c)
	}
	assert.Contains(t, w.Logs(), "the package does not know a field that this adapter sends")
	assert.Contains(t, w.Logs(), "invalid_reports_names")

	w.during("unsure", []string{"dvs", "equifax"}, func() {
		got := w.verify(submission(w.newParty("AU"), "Ngata"))
		assert.Equal(t, verdict{"PENDING_EDD", "ENHANCED", "LOW_CONFIDENCE", 0.4, false}, got.verdict(), "refusals alone fail nobody")
		assert.Equal(t, 1.0, w.tenant.Metric(`eidv_provider_refused_count{provider="dvs"}`))
	})
}

func TestACheckIsBoughtOnce(t *testing.T) {
	t.Parallel()
	// The budget must pass for a report to be late, and is long enough to place an order on a busy machine.
	w := start(t, func(cfg *eidv.Config) {
		cfg.Budget, cfg.Onfido.FallbackAfter, cfg.Breaker.Failures = 5*time.Second, 3*time.Second, 2
	})
	collect := func(after time.Duration) {
		w.Clock.Advance(after)
		w.RunChore(eidv.Name, "collect reports")
	}
	awaitStatus := func(party, status string) {
		testenv.Await(t, "the party to be "+status, func() bool { return w.party(party).Status == status })
	}

	t.Run("manual reviews are collected in the background, and open no breaker", func(t *testing.T) {
		var pending []check
		w.during("review", onfidoSlots, func() {
			bodies := []object{submission(w.newParty("NZ"), "Ninetyfive"), submission(w.newParty("NZ"), "Sixty")}
			for _, reply := range together(len(bodies), func(i int) *testenv.Response { return w.tenant.Post(verifyPath, bodies[i]) }) {
				pending = append(pending, checkIn(reply))
			}
			for range 3 {
				require.Equal(t, replayDown, w.replay(w.deadLetter(pending[0])).GetOutcome())
			}
			require.Equal(t, []string{"onfido-primary", "onfido-primary"}, w.bought())
			collect(time.Minute)
			assert.Len(t, w.party(pending[0].PartyID).Checks, 1)
		})
		collect(time.Minute)
		awaitStatus(pending[0].PartyID, "VERIFIED")
		testenv.Await(t, "the other to be decided", func() bool { return len(w.party(pending[1].PartyID).Checks) == 2 })

		decided := w.party(pending[0].PartyID).Checks[0]
		assert.Equal(t, 0.95, decided.Score)
		assert.Equal(t, pending[0].ID, decided.ReplayOf)
		assert.ElementsMatch(t, []string{"onfido-primary", "dia", "centrix"}, decided.answered())
		assert.Len(t, w.published(events.KYCIdentityVerified, decided.PartyID), 1)
		assert.Equal(t, decided.ID, w.replay(w.deadLetter(pending[0])).GetVerificationId(), "the dead letter ends with the same check")
		assert.Empty(t, w.bought())
		assert.Equal(t, []int{2, 2}, []int{w.sandbox.Calls("dia"), w.sandbox.Calls("centrix")})
		assert.Zero(t, w.Count(`SELECT count(*) FROM eidv_orchestrator.replay_progress`))
		assert.Equal(t, 2.0, w.tenant.Metric(`eidv_report_awaited_count`))
		assert.Zero(t, w.tenant.Metric(`eidv_provider_exhausted_count{provider="onfido-primary"}`))
		assert.Contains(t, w.verify(submission(w.newParty("NZ"), "Ngata")).answered(), "onfido-primary")
	})

	t.Run("a replay that buys a slow check leaves it to the background too", func(t *testing.T) {
		var pending check
		w.during("down", onfidoSlots, func() { pending = w.verify(submission(w.newParty("NZ"), "Ngata")) })
		w.tap.take()
		w.during("review", onfidoSlots, func() { assert.Equal(t, replayDown, w.replay(w.deadLetter(pending)).GetOutcome()) })
		collect(time.Minute)
		awaitStatus(pending.PartyID, "VERIFIED")
		assert.Equal(t, []string{"onfido-primary"}, w.bought())
	})

	patient := w.replica()

	t.Run("another provider's outage does not buy it again", func(t *testing.T) {
		w.tap.take()
		recent, older := patient.stranded(w.newParty("NZ"), "Ngata"), patient.stranded(w.newParty("NZ"), "Ngata")
		// A check of the first policy has only its list of providers.
		_, err := w.Superuser().Exec(t.Context(), `DELETE FROM eidv_orchestrator.replay_progress WHERE check_id = $1`, older.ID)
		assert.NoError(t, err)
		for _, pending := range []check{recent, older} {
			assert.Equal(t, replayVerified, patient.replay(w.deadLetter(pending)).GetOutcome())
		}
		assert.Len(t, w.bought(), 2)
	})

	t.Run("an order whose reply is lost is found, and not repeated", func(t *testing.T) {
		var lost atomic.Bool
		w.tap.onCall(func(call exchange) {
			if call.path == "checks" && lost.CompareAndSwap(false, true) {
				w.tap.proxy.ServeHTTP(httptest.NewRecorder(), call.request)
				call.answer(http.StatusGatewayTimeout, `<html>Gateway time-out</html>`)
			}
		})
		defer w.tap.onCall(func(exchange) {})
		assert.Equal(t, "VERIFIED", patient.verify(submission(w.newParty("NZ"), "Ngata")).Status)
		assert.Equal(t, []string{"onfido-primary"}, w.bought())
	})

	t.Run("a check that ends without a result is tried once on each account", func(t *testing.T) {
		w.during("withdrawn", []string{"onfido-primary"}, func() {
			assert.Equal(t, []string{"onfido-fallback", "dia", "centrix"}, patient.verify(submission(w.newParty("NZ"), "Ngata")).answered())
			assert.Equal(t, onfidoSlots, w.bought())
		})
		w.during("withdrawn", onfidoSlots, func() {
			response := patient.replay(w.deadLetter(patient.verify(submission(w.newParty("NZ"), "Ngata"))))
			assert.Equal(t, replayInvalid, response.GetOutcome())
			assert.True(t, strings.HasSuffix(response.GetReason(), "the customer must submit again"), response.GetReason())
			assert.Equal(t, onfidoSlots, w.bought())
		})
	})
}
