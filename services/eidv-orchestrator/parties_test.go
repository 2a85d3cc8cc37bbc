package eidvorchestrator_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
)

func TestAPartysStatus(t *testing.T) {
	t.Parallel()
	w := start(t)
	in := func(mode string, body object) (got check) {
		w.during(mode, onfidoSlots, func() { got = w.verify(body) })
		return got
	}

	t.Run("a hit that a replay finds stands, although a later check passed", func(t *testing.T) {
		id := w.newParty("NZ")
		pending, alsoEarly := in("down", submission(id, "Ngata")), in("down", submission(id, "Ngata"))
		assert.Equal(t, "VERIFIED", w.verify(submission(id, "Ngata")).PartyStatus)
		var hit string
		w.during("listed", onfidoSlots, func() { hit = w.replay(w.deadLetter(pending)).GetVerificationId() })
		after := w.party(id)
		require.Equal(t, []string{"FAILED", hit}, []string{after.Status, after.CheckID})
		assert.Equal(t, []string{hit}, after.WatchlistHits)
		assert.Contains(t, w.lastStatusEvent(id), "WATCHLIST_HIT")

		assert.Equal(t, replayVerified, w.replay(w.deadLetter(alsoEarly)).GetOutcome())
		assert.Equal(t, "FAILED", w.party(id).Status, "it was submitted before the hit was learnt")
	})

	t.Run("only the same name and birth date clear a hit", func(t *testing.T) {
		id := w.newParty("NZ")
		hit := in("listed", submission(id, "Ngata"))
		for _, other := range []object{
			submission(id, "Parata"), submission(id, "Ngata").with("date_of_birth", "1987-04-24"), submission(id, "Ngata").with("first_name", "Mara"),
		} {
			got := w.verify(other)
			assert.Equal(t, []string{"VERIFIED", "FAILED"}, []string{got.Status, got.PartyStatus})
		}
		assert.Empty(t, w.published(events.KYCIdentityVerified, id))

		pending := w.stranded(id, "NGĀTA")
		assert.Equal(t, "FAILED", pending.PartyStatus)
		w.replay(w.deadLetter(pending))
		cleared := w.party(id)
		assert.Equal(t, "VERIFIED", cleared.Status)
		assert.Empty(t, cleared.WatchlistHits)
		assert.Equal(t, []string{hit.ID}, cleared.Checks[0].ClearedHits)
	})

	t.Run("a check that judged nobody lifts no failure, and lowers no pass", func(t *testing.T) {
		failed, verified := w.newParty("NZ"), w.newParty("NZ")
		failure, pass := w.verify(submission(failed, "Spoof")), w.verify(submission(verified, "Ngata"))
		for id, standing := range map[string]check{failed: failure, verified: pass} {
			w.stranded(id, "Ngata")
			w.verify(submission(id, "Ngata").with("document.type", "VISA"))
			w.verify(submission(id, "Ngata").with("document.expiry_date", "2001-01-01"))
			assert.Equal(t, standing.ID, w.party(id).CheckID, standing.Status)
			assert.Contains(t, w.lastStatusEvent(id), standing.TraceID)
		}
	})

	t.Run("another birth date is flagged for review, however often it is sent", func(t *testing.T) {
		id := w.newParty("NZ")
		w.verify(submission(id, "Ngata"))
		assert.False(t, w.verify(submission(id, "Parata")).Flagged, "a name can change")
		for range 2 {
			got := w.verify(submission(id, "Ngata").with("date_of_birth", "1961-06-06"))
			assert.Equal(t, verdict{"VERIFIED", "STANDARD", "", 1, true}, got.verdict())
			assert.Equal(t, "OTHER_BIRTH_DATE", got.ReviewReason)
			assert.WithinDuration(t, w.Clock.Now().AddDate(0, 0, 365), got.ExpiresAt, 0)
		}
	})

	t.Run("a party shows where its standing check was made", func(t *testing.T) {
		id := w.newParty("NZ")
		w.verify(submission(id, "Ngata"))
		moved := testenv.Decode[party](w.tenant.Send(http.MethodPut, "/kyc/parties/"+id, object{"jurisdiction": "AU"}))
		assert.Equal(t, []string{"VERIFIED", "NZ"}, []string{moved.Status, moved.CheckJurisdiction})
		w.verify(submission(id, "Ngata"))
		assert.Equal(t, "AU", w.party(id).CheckJurisdiction)
	})

	t.Run("what the first policy decided stays until a check judges the customer", func(t *testing.T) {
		// store writes checks as that policy did, each a second after the last, and makes one of them stand.
		store := func(standing int, changes ...string) (id string) {
			model := w.verify(submission(w.newParty("NZ"), "Ngata"))
			id = w.newParty("NZ")
			var ids []string
			for i, change := range changes {
				ids = append(ids, uuid.NewString())
				_, err := w.DB("eidv-orchestrator").Exec(t.Context(), `
					INSERT INTO kyc_checks SELECT (jsonb_populate_record(c, jsonb_build_object(
						'id', $2::uuid, 'party_id', $3::uuid, 'policy_version', '1', 'verified_at', $4::timestamptz) || $5::jsonb)).*
					FROM kyc_checks c WHERE id = $1`, model.ID, ids[i], id, w.Clock.Now().Add(time.Duration(i-9)*time.Second), "{"+change+"}")
				require.NoError(t, err)
			}
			_, err := w.DB("eidv-orchestrator").Exec(t.Context(), `
				UPDATE customer_relationships SET check_id = c.id, kyc_status = c.status FROM kyc_checks c
				WHERE c.id = $1 AND customer_relationships.party_id = c.party_id`, ids[standing])
			require.NoError(t, err)
			return id
		}
		const hit, visa = `"status": "FAILED", "failure_reason": "WATCHLIST_HIT"`, `"status": "FAILED", "failure_reason": "UNSUPPORTED_DOCUMENT"`
		cleared := store(1, `"submission": 1, `+hit, `"submission": 2`)
		lowered := store(1, `"submission": 1`, `"submission": 2, `+visa)
		dropped := store(0, `"submission": 2`, `"submission": 1, `+hit)

		assert.Equal(t, "VERIFIED", w.stranded(cleared, "Ngata").PartyStatus)
		assert.Equal(t, "FAILED", w.stranded(lowered, "Ngata").PartyStatus)
		assert.Len(t, w.party(dropped).WatchlistHits, 1, "a hit that never took effect is shown")
		assert.Equal(t, "FAILED", w.verify(submission(dropped, "Parata")).PartyStatus)
	})
}

// lastStatusEvent returns the last bank.kyc event that was written for a party.
func (w *world) lastStatusEvent(party string) (payload string) {
	assert.NoError(w.t, w.Superuser().QueryRow(w.t.Context(), `
		SELECT payload FROM eidv_orchestrator.outbox WHERE subject LIKE 'bank.kyc.%' AND entity LIKE '%/' || $1 ORDER BY id DESC LIMIT 1`,
		party).Scan(&payload))
	return payload
}

// finding is what Onfido says at one step: the sandbox's family name for it, or "down".
type finding string

var statusAfter = map[finding]string{"Ngata": "VERIFIED", "Sixty": "PENDING_EDD", "Spoof": "FAILED", "Watchlist": "FAILED"}

type person struct{ lastName, born string }

// submitted is one submission of a party, known by the step at which it was made.
type submitted struct {
	step    int
	who     person
	pending check
}

// expectation follows a party by the rules in the manual, and shares no code with the service.
type expectation struct {
	// hits has the step at which each person's latest open hit was learnt.
	hits map[person]int
	// judged is the latest submission that was judged, and status what it gave.
	judged int
	status string
}

func (e *expectation) learn(step int, s submitted, found finding) {
	if found == "Watchlist" {
		e.hits[s.who] = step
	} else if s.step > e.hits[s.who] {
		delete(e.hits, s.who)
	}
	if s.step > e.judged {
		e.judged, e.status = s.step, statusAfter[found]
	}
}

func (e *expectation) allowed() []string {
	switch {
	case len(e.hits) > 0:
		return []string{"FAILED"}
	case e.status == "VERIFIED" || e.status == "FAILED":
		return []string{e.status}
	}
	return []string{"PENDING_EDD", "FAILED"}
}

func TestStatusFollowsTheRulesInRandomOrdersOfChecksOutagesAndReplays(t *testing.T) {
	t.Parallel()
	const seed, parties, steps = 13, 12, 14
	people := []person{{"Ngata", "1987-04-23"}, {"Ngata", "1987-04-23"}, {"Ngata", "1961-06-06"}, {"Parata", "1987-04-23"}}
	findings := []finding{"Ngata", "Ngata", "Ngata", "Ngata", "Sixty", "Spoof", "Watchlist", "down", "down", "down"}
	w := start(t)
	// Each party has a first name of its own, by which the tap knows what Onfido is to say.
	var next sync.Map
	w.tap.onCall(func(call exchange) {
		var applicant map[string]json.RawMessage
		if call.path != "applicants" || json.Unmarshal(call.body, &applicant) != nil {
			return
		}
		found, _ := next.Load(string(applicant["first_name"]))
		if found == finding("down") {
			call.answer(http.StatusServiceUnavailable, `{}`)
			return
		}
		applicant["last_name"], _ = json.Marshal(found)
		body, _ := json.Marshal(applicant)
		call.request.Body, call.request.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	})

	together(parties, func(n int) bool {
		random := rand.New(rand.NewPCG(seed, uint64(n)))
		id, firstName, want := w.newParty("NZ"), fmt.Sprintf("Party%c", 'a'+n), expectation{hits: map[person]int{}}
		var (
			undecided []submitted
			story     []string
			before    party
		)
		for step := 1; step <= steps; step++ {
			found, s := findings[random.IntN(len(findings))], submitted{step: step, who: people[random.IntN(len(people))]}
			next.Store(`"`+firstName+`"`, found)
			body := submission(id, s.who.lastName).with("first_name", firstName).with("date_of_birth", s.who.born)
			switch action := random.IntN(10); {
			case action == 0:
				found = "visa"
				w.verify(body.with("document.type", "VISA"))
			case action < 4 && len(undecided) > 0:
				i := random.IntN(len(undecided))
				s = undecided[i]
				undecided = slices.Delete(undecided, i, i+1)
				w.replay(w.deadLetter(s.pending))
			default:
				s.pending = w.verify(body)
			}
			story = append(story, fmt.Sprintf("%d: submission %d of %v is %s", step, s.step, s.who, found))
			_, judged := statusAfter[found]
			if judged {
				want.learn(step, s, found)
			} else if found == "down" {
				undecided = append(undecided, s)
			}

			after := w.party(id)
			ok := assert.Contains(t, want.allowed(), after.Status, story)
			if !judged && (before.Status == "VERIFIED" || before.Status == "FAILED") {
				ok = ok && assert.Equal(t, before.Status, after.Status, story)
			}
			var announced party
			assert.NoError(t, json.Unmarshal([]byte(w.lastStatusEvent(id)), &announced))
			if !ok || !assert.Equal(t, after.Status, announced.Status, story) {
				return false
			}
			before = after
		}
		return true
	})
}
