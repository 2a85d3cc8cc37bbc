package eidvorchestrator_test

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

const (
	replayVerified = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED
	replayFailed   = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_FAILED
	replayDown     = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_PROVIDER_DOWN
	replayInvalid  = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID
)

func TestProvidersThatFail(t *testing.T) {
	t.Parallel()
	w := start(t)
	newCustomer := func(lastName string) object { return submission(w.newParty("NZ"), lastName) }

	t.Run("the three are asked side by side", func(t *testing.T) {
		var all sync.WaitGroup
		all.Add(3)
		w.tap.onCall(func(call exchange) {
			if call.slot != "onfido-primary" || call.path == "applicants" {
				all.Done()
				all.Wait()
			}
		})
		defer w.tap.onCall(func(exchange) {})
		assert.Equal(t, "VERIFIED", w.verify(newCustomer("Ngata")).Status)
		assert.Zero(t, w.sandbox.Calls("onfido-fallback"))
	})

	t.Run("a retry rides out a blip", func(t *testing.T) {
		calls := 0
		w.sandbox.SetMode("dia", "down")
		w.tap.onCall(func(call exchange) {
			if call.slot == "dia" {
				if calls++; calls == 3 {
					w.sandbox.SetMode("dia", "ok")
				}
			}
		})
		defer w.tap.onCall(func(exchange) {})
		assert.Equal(t, "VERIFIED", w.verify(newCustomer("Ngata")).Status)
	})

	t.Run("the fallback answers for a primary that is down", func(t *testing.T) {
		w.during("down", []string{"onfido-primary"}, func() {
			got := w.verify(newCustomer("Ninetyfive"))
			assert.Equal(t, 0.95, got.Score)
			assert.Equal(t, []string{"onfido-fallback", "dia", "centrix"}, got.answered())
		})
	})

	t.Run("a finding against the customer outranks an outage", func(t *testing.T) {
		w.during("down", []string{"centrix"}, func() {
			for lastName, reason := range map[string]string{"Watchlist": "WATCHLIST_HIT", "Spoof": "BIOMETRIC_MISMATCH", "Thirty": "DOCUMENT_REJECTED"} {
				got := w.verify(newCustomer(lastName))
				assert.Equal(t, reason, got.FailureReason)
				assert.Empty(t, got.DeadLetterID)
			}
		})
	})

	t.Run("a late primary is raced, and either may win", func(t *testing.T) {
		hasty := w.replica(func(cfg *eidv.Config) { cfg.Onfido.FallbackAfter, cfg.Breaker.Failures = time.Millisecond, 2 })
		w.during("hang", []string{"onfido-fallback"}, func() {
			for range 2 {
				assert.Equal(t, []string{"onfido-primary", "dia", "centrix"}, hasty.verify(newCustomer("Ngata")).answered())
			}
		})
		w.during("hang", []string{"onfido-primary"}, func() {
			before := w.sandbox.Calls("onfido-primary")
			for range 3 {
				assert.Equal(t, []string{"onfido-fallback", "dia", "centrix"}, hasty.verify(newCustomer("Ngata")).answered())
			}
			assert.Equal(t, before+2, w.sandbox.Calls("onfido-primary"), "losing twice opens its breaker")
		})
	})

	t.Run("a finding against the customer survives a check that ends without the rest", func(t *testing.T) {
		defer w.tap.onCall(func(exchange) {})
		for report, reason := range map[string]string{
			"watchlist_standard": "WATCHLIST_HIT", "facial_similarity_photo_fully_auto": "BIOMETRIC_MISMATCH",
		} {
			var polls atomic.Int32
			w.tap.onCall(func(call exchange) {
				if call.path == "reports" && polls.Add(1) == 1 {
					call.answer(http.StatusOK, `{"reports": [{"name": "`+report+`", "status": "complete", "result": "consider"}]}`)
				} else if call.path == "reports" {
					call.answer(http.StatusNotFound, `{}`)
				}
			})
			got := w.verify(newCustomer("Ngata"))
			assert.Equal(t, reason, got.FailureReason)
			assert.Equal(t, []string{"onfido-primary", "dia", "centrix"}, got.answered())
		}
	})

	t.Run("an issuer that refuses cannot say, and a bureau matches nothing", func(t *testing.T) {
		defer w.tap.onCall(func(exchange) {})
		unsure, unmatched := verdict{"PENDING_EDD", "ENHANCED", "LOW_CONFIDENCE", 0.6, false}, verdict{"VERIFIED", "STANDARD", "", 0.8, true}
		for _, c := range []struct {
			jurisdiction, document, slot string
			status                       int
			reply                        string
			want                         verdict
		}{
			{"AU", "DRIVERS_LICENCE", "dvs", http.StatusBadRequest, `{}`, unsure},
			{"NZ", "NATIONAL_ID", "dia", http.StatusBadRequest, `{"code": "invalid_argument"}`, unsure},
			{"NZ", "PASSPORT", "centrix", http.StatusBadRequest, `{"code": "invalid_argument"}`, unmatched},
			{"AU", "PASSPORT", "equifax", http.StatusOK, `{"Errors": [{"Code": "1008"}]}`, unmatched},
		} {
			w.tap.onCall(func(call exchange) {
				if call.slot == c.slot && call.path != "connect/token" {
					call.answer(c.status, c.reply)
				}
			})
			got := w.verify(submission(w.newParty(c.jurisdiction), "Ngata").with("document.type", c.document))
			assert.Equal(t, c.want, got.verdict(), c.slot)
			assert.Empty(t, got.DeadLetterID, c.slot)
		}
	})

	t.Run("providers that hang are given up at the budget", func(t *testing.T) {
		brief := w.replica(func(cfg *eidv.Config) { cfg.Budget, cfg.Onfido.FallbackAfter = time.Second, 100*time.Millisecond })
		w.during("hang", allSlots, func() {
			bodies := []object{newCustomer("Ngata"), submission(w.newParty("AU"), "Ngata")}
			for _, reply := range together(len(bodies), func(i int) *testenv.Response { return brief.tenant.Post(verifyPath, bodies[i]) }) {
				assert.Equal(t, verdict{status: "PENDING_EDD", tier: "ENHANCED", reason: "PROVIDER_EXHAUSTED"}, checkIn(reply).verdict())
			}
		})
	})

	t.Run("images that are not in by the deadline make no check, and can be sent again", func(t *testing.T) {
		brief := w.replica(func(cfg *eidv.Config) { cfg.Budget, cfg.Onfido.FallbackAfter = time.Second, 100*time.Millisecond })
		id := w.newParty("NZ")
		body := submission(id, "Ngata")
		require.NoError(t, w.Superuser().InTx(t.Context(), func(tx *postgres.Tx) error {
			_, err := tx.Exec(t.Context(), `LOCK eidv_orchestrator.document_images`)
			failure := brief.tenant.Post(verifyPath, body).ExpectError(http.StatusServiceUnavailable, "TRANSIENT_INFRA")
			assert.Contains(t, failure.Message, "images could not be prepared and stored in time")
			assert.True(t, failure.Retryable)
			return err
		}))
		assert.Empty(t, w.party(id).Checks)
		assert.Equal(t, "VERIFIED", w.verify(body).Status)
	})

	t.Run("a breaker opens after ten checks running, for two seconds", func(t *testing.T) {
		guarded := w.replica(func(cfg *eidv.Config) { cfg.Breaker = eidv.DefaultConfig().Breaker })
		recovered := func(route string) bool {
			response, err := guarded.replayer().CheckRecovery(t.Context(), &deadletterv1.CheckRecoveryRequest{Route: route})
			require.NoError(t, err)
			return response.GetRecovered()
		}
		outages := func(n int) {
			for range n {
				guarded.verify(newCustomer("Outage"))
			}
		}
		outages(9)
		assert.Equal(t, "VERIFIED", guarded.verify(newCustomer("Ngata")).Status)
		outages(10)
		w.tap.take()
		turnedAway := guarded.verify(newCustomer("Ngata"))
		assert.Empty(t, w.tap.take())
		letter := w.deadLetter(turnedAway)
		assert.False(t, recovered(letter.GetRoute()))

		w.Clock.Advance(2 * time.Second)
		assert.True(t, recovered(letter.GetRoute()))
		assert.False(t, recovered("UK/PASSPORT"))
		assert.Equal(t, replayVerified, guarded.replay(letter).GetOutcome())
		assert.Equal(t, "VERIFIED", guarded.verify(newCustomer("Ngata")).Status)
	})
}

func TestReplay(t *testing.T) {
	t.Parallel()
	w := start(t)
	heldSelfies := func(c check) int {
		return w.Count(`SELECT count(*) FROM eidv_orchestrator.held_selfies WHERE check_id = $1`, c.ID)
	}

	t.Run("racing replays on two replicas give one new check", func(t *testing.T) {
		id := w.newParty("NZ")
		pending := w.stranded(id, "Ninetyfive")
		letter := w.deadLetter(pending)
		assert.Equal(t, []string{eidv.Name, "eidv", "NZ", "unavailable", pending.ID},
			[]string{letter.GetService(), letter.GetKind(), letter.GetCountryCode(), letter.GetReason(), letter.GetVerificationId()})

		w.during("down", []string{"dia"}, func() { assert.Equal(t, replayDown, w.replay(letter).GetOutcome()) })
		assert.Len(t, w.party(id).Checks, 1)
		assert.Equal(t, 1, heldSelfies(pending))

		replicas, before := []*world{w, w.replica()}, w.sandbox.Calls("dia")
		responses := together(6, func(i int) *deadletterv1.ReplayResponse { return replicas[i%2].replay(letter) })
		w.Clock.Advance(48 * time.Hour)
		healed := w.party(id)
		for _, response := range append(responses, w.replay(letter)) {
			assert.Equal(t, replayVerified, response.GetOutcome())
			assert.Equal(t, healed.CheckID, response.GetVerificationId())
			assert.Equal(t, 0.95, response.GetScore())
		}
		assert.Equal(t, before+1, w.sandbox.Calls("dia"))
		assert.Equal(t, "VERIFIED", healed.Status)
		require.Len(t, healed.Checks, 2)
		assert.Equal(t, pending.ID, healed.Checks[0].ReplayOf)
		assert.Len(t, w.published(events.KYCIdentityVerified, id), 1)
		assert.Len(t, w.published(events.VerificationCompleted, pending.ID), 2)
		assert.Len(t, w.published(events.RequestFailed, ""), 1)
		assert.Zero(t, heldSelfies(pending))
	})

	t.Run("a sweep asks the others only once the unheard have answered", func(t *testing.T) {
		var pending check
		w.during("down", []string{"dia", "centrix"}, func() { pending = w.verify(submission(w.newParty("NZ"), "Ninetyfive")) })
		letter := w.deadLetter(pending)
		request := replayOf(letter)
		request.Route = letter.GetRoute()
		var response *deadletterv1.ReplayResponse
		sweep := func() (asked []string) {
			w.tap.take()
			var err error
			response, err = w.replayer().Replay(t.Context(), request)
			require.NoError(t, err)
			request.Route = response.GetRoute()
			for _, call := range w.tap.take() {
				asked = append(asked, call.slot)
			}
			return slices.Compact(slices.Sorted(slices.Values(asked)))
		}

		require.Equal(t, "NZ/PASSPORT issuer bureau", request.GetRoute())
		w.during("down", []string{"centrix"}, func() {
			assert.Equal(t, []string{"centrix", "dia"}, sweep())
			assert.Equal(t, []string{"centrix"}, sweep())
			assert.Equal(t, replayDown, response.GetOutcome())
		})
		w.during("down", []string{"dia"}, func() {
			assert.Equal(t, []string{"centrix", "dia", "onfido-primary"}, sweep())
			assert.Equal(t, "NZ/PASSPORT issuer", request.GetRoute())
		})
		assert.Equal(t, []string{"centrix", "dia", "onfido-primary"}, sweep())
		assert.Equal(t, replayVerified, response.GetOutcome())
		assert.Equal(t, 0.95, response.GetScore())
	})

	t.Run("a replay does not overwrite a newer submission", func(t *testing.T) {
		id := w.newParty("NZ")
		letter := w.deadLetter(w.stranded(id, "Ngata"))
		newer := w.verify(submission(id, "Spoof"))
		assert.Equal(t, replayVerified, w.replay(letter).GetOutcome())
		after := w.party(id)
		assert.Equal(t, []string{"FAILED", newer.ID}, []string{after.Status, after.CheckID})
		assert.Empty(t, w.published(events.KYCIdentityVerified, id))

		var announced personv1.VerificationCompleted
		require.NoError(t, events.Decode([]byte(w.published(events.VerificationCompleted, newer.ID)[0]), &announced))
		require.NotEmpty(t, announced.GetPartyKey())
		var history [][2]string
		for i, payload := range w.published(events.VerificationCompleted, announced.GetPartyKey()) {
			require.NoError(t, events.Decode([]byte(payload), &announced))
			assert.EqualValues(t, i+1, announced.GetPartyRevision())
			assert.Contains(t, payload, `"`+id+`"`)
			history = append(history, [2]string{announced.GetStatus(), announced.GetPartyStatus()})
		}
		assert.Equal(t, [][2]string{{"provider_down", "pending"}, {"failed", "failed"}, {"verified", "failed"}}, history)
	})

	t.Run("what every Onfido refuses is invalid", func(t *testing.T) {
		refuse := func(slots ...string) {
			w.tap.onCall(func(call exchange) {
				if slices.Contains(slots, call.slot) {
					call.answer(http.StatusUnprocessableEntity, `{"error": {"type": "validation_error"}}`)
				}
			})
		}
		defer refuse()
		refuse("onfido-primary", "onfido-fallback")
		letter := w.deadLetter(w.verify(submission(w.newParty("NZ"), "Ngata")))
		response := w.replay(letter)
		assert.Equal(t, replayInvalid, response.GetOutcome())
		assert.Contains(t, response.GetReason(), "refused by Onfido")

		refuse("onfido-fallback")
		w.during("down", []string{"onfido-primary"}, func() { assert.Equal(t, replayDown, w.replay(letter).GetOutcome()) })
	})

	t.Run("an outage lowers a verified party only once it is out of date", func(t *testing.T) {
		id := w.newParty("NZ")
		w.verify(submission(id, "Eighty"))
		assert.Equal(t, "VERIFIED", w.stranded(id, "Ngata").PartyStatus)
		assert.Equal(t, "VERIFIED", w.party(id).Status)
		assert.Empty(t, w.published(events.KYCIdentityFailed, id))
		w.Clock.Advance(365 * 24 * time.Hour)
		assert.Equal(t, "PENDING_EDD", w.stranded(id, "Ngata").PartyStatus)
	})

	t.Run("a replay that decides does lower it", func(t *testing.T) {
		id := w.newParty("NZ")
		w.verify(submission(id, "Ngata"))
		response := w.replay(w.deadLetter(w.stranded(id, "Sixty")))
		assert.Equal(t, replayFailed, response.GetOutcome())
		assert.Equal(t, "LOW_CONFIDENCE", response.GetReason())
		assert.Equal(t, "PENDING_EDD", w.party(id).Status)
	})

	t.Run("the work goes on when the caller hangs up", func(t *testing.T) {
		id := w.newParty("NZ")
		letter := w.deadLetter(w.stranded(id, "Slowcoach"))
		arrived, release := w.tap.hold("Slowcoach")
		defer release()
		ctx, hangUp := context.WithCancel(t.Context())
		go func() {
			<-arrived
			hangUp()
		}()
		_, err := w.replayer().Replay(ctx, replayOf(letter))
		require.Error(t, err)
		release()
		testenv.Await(t, "the party to be verified", func() bool { return w.party(id).Status == "VERIFIED" })
	})

	t.Run("what is damaged, foreign or past the window is invalid", func(t *testing.T) {
		pending := w.stranded(w.newParty("NZ"), "Ngata")
		damaged, foreign := w.deadLetter(pending), w.deadLetter(pending)
		damaged.Parcel[len(damaged.Parcel)-1]++
		foreign.TenantId = uuid.NewString()
		assert.Equal(t, replayInvalid, w.replay(damaged).GetOutcome())
		assert.Equal(t, replayInvalid, w.replay(foreign).GetOutcome())

		w.Clock.Advance(30 * 24 * time.Hour)
		w.RunChore(eidv.Name, "delete expired documents")
		assert.Zero(t, heldSelfies(pending))
		assert.Equal(t, replayInvalid, w.replay(w.deadLetter(pending)).GetOutcome())
		w.compliance().Get("/kyc/admin/checks/" + pending.ID + "/document").Expect(http.StatusOK)
	})
}
