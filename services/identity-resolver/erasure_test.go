package identityresolver_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	identityv1 "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/identity/v1/identityv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

const ngoziID = "ngozi@example.com"

func (w *world) erase(request app.ErasureRequest) app.Erased {
	return data[app.Erased](w.tenant.Post(base+"/erasures", request))
}

func (w *world) cachedRecords() []string {
	keys, err := w.redis().Keys(w.t.Context(), "identity:record:"+w.caller.TenantID.String()+":*").Result()
	require.NoError(w.t, err)
	return keys
}

func (w *world) storedReplies() int {
	return w.Count(`SELECT count(*) FROM identity_resolver.idempotency_keys WHERE tenant_id = $1`, w.caller.TenantID)
}

// lookUp resolves a BVN with consent, under an idempotency key of its own.
func (w *world) lookUp(bvn, subjectID string) app.Resolution {
	given := app.Identifier{Type: "BVN", Value: bvn, SubjectID: subjectID, Consent: &app.Consent{Reference: "form", ObtainedAt: w.Clock.Now()}}
	return data[app.Resolution](w.tenant.With("Idempotency-Key", bvn+subjectID).Post(base+"/resolve", given))
}

func (w *world) isErased(resolved app.Resolution) bool {
	lookup := data[app.Lookup](w.tenant.Get(base + "/lookups/" + resolved.LookupID.String()))
	assert.Equal(w.t, lookup.ErasedAt != nil, lookup.Consent == nil)
	assert.Equal(w.t, resolved.Outcome, lookup.Outcome)
	return lookup.ErasedAt != nil
}

func (w *world) reread(v app.Verification) app.Verification {
	return data[app.Verification](w.tenant.Get(base + "/verifications/" + v.ID.String()))
}

func TestErasingASubject(t *testing.T) {
	w := newWorld(t, func(cfg *identityresolver.Config) { cfg.Breaker.Failures = 1000 })
	bvn, neighboursBVN := w.newBVN(), w.newBVN()
	request := bvnRequest(bvn)
	request.Consent = &app.Consent{Reference: "form", ObtainedAt: w.Clock.Now()}
	verified := data[app.Verification](w.tenant.With("Idempotency-Key", "hers").Post(base+"/verify-bvn", request))
	replayed := w.deadLetter("/verify-bvn", bvnRequest(w.newBVN()))
	require.Equal(t, replayVerified, w.replay(replayed).GetOutcome())
	pending := w.deadLetter("/liveness", app.Request{SubjectID: ngoziID, Image: picture("")})
	unnamed, named := w.lookUp(bvn, ""), w.lookUp(w.newBVN(), ngoziID)

	neighbours := bvnRequest(neighboursBVN)
	neighbours.SubjectID = "neighbour"
	neighbour := data[app.Verification](w.tenant.With("Idempotency-Key", "theirs").Post(base+"/verify-bvn", neighbours))
	neighboursLookup := w.lookUp(neighboursBVN, "")
	stranger := w.Client(w.address, testenv.Tenant())
	strangers := data[app.Verification](stranger.Post(base+"/verify-bvn", request))
	usage := data[app.Usage](w.tenant.Get(base + "/usage"))
	w.Clock.Advance(time.Hour)

	require.Equal(t, app.Erased{Verifications: 4, Lookups: 2, DeadLetters: 2}, w.erase(app.ErasureRequest{SubjectID: " " + ngoziID}))

	verified.Detail, verified.ErasedAt = app.Detail{}, new(w.Clock.Now())
	assert.Equal(t, verified, w.reread(verified), "the outcome stays")
	assert.Empty(t, data[rest.Page[app.Verification]](w.tenant.Get(base+"/verifications?subjectId="+ngoziID)).Items)
	assert.Equal(t, []bool{true, true, false}, []bool{w.isErased(unnamed), w.isErased(named), w.isErased(neighboursLookup)})
	for _, table := range []string{"verifications", "lookups"} {
		assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.`+table+`
			WHERE erased_at IS NOT NULL AND (length(subject_digest) > 0 OR identifier_digest IS NOT NULL)`))
	}
	assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.held_images`))
	assert.Equal(t, 2, w.storedReplies(), "the neighbour's")
	assert.Len(t, w.cachedRecords(), 1, "the neighbour's")
	assert.Equal(t, usage, data[app.Usage](w.tenant.Get(base+"/usage")))
	event := testenv.AwaitEvents[*deadletterv1.ErasureRequested](w.Env, events.ErasureRequested, 1)[0]
	assert.Equal(t, w.caller.TenantID.String(), event.GetTenantId())
	assert.ElementsMatch(t, []string{replayed.GetDeadLetterId(), pending.GetDeadLetterId()}, event.GetDeadLetterIds())

	require.Zero(t, w.callsDuring(func() {
		assert.Equal(t, "its subject was erased", w.replay(pending).GetReason())
		assert.Equal(t, replayVerified, w.replay(replayed).GetOutcome())
		assert.Equal(t, neighbour, data[app.Verification](w.tenant.With("Idempotency-Key", "theirs").Post(base+"/verify-bvn", neighbours)))
		assert.Equal(t, strangers, data[app.Verification](stranger.Get(base+"/verifications/"+strangers.ID.String())))
		assert.True(t, data[app.Verification](stranger.Post(base+"/verify-bvn", request)).Cached)
	}))
	assert.Equal(t, 2, w.storedReplies())
	assert.Zero(t, w.erase(app.ErasureRequest{SubjectID: ngoziID}))
	w.AssertNowhere(ngoziID, bvn)
}

func TestWhoseLookUpsAnErasureReaches(t *testing.T) {
	w := newWorld(t)
	byValue, byID := w.newBVN(), w.newBVN()
	first, second, others := w.lookUp(byValue, ""), w.lookUp(byID, ""), w.lookUp(byID, "another subject")
	w.verify("/verify-bvn", app.Request{SubjectID: "impostor", BVN: byValue, MatchAgainst: &match.Person{FullName: "Chidi Okafor"}})
	require.Equal(t, app.Erased{Verifications: 1}, w.erase(app.ErasureRequest{SubjectID: "impostor"}))

	stranger := w.Client(w.address, testenv.Tenant())
	require.Zero(t, data[app.Erased](stranger.Post(base+"/erasures", app.ErasureRequest{LookupIDs: []string{second.LookupID.String()}})))
	client := identityv1connect.NewIdentityResolverServiceClient(w.tenant, w.tenant.URL)
	erased, err := client.EraseSubject(t.Context(), &identityv1.EraseSubjectRequest{
		Identifiers: []*identityv1.Identifier{{Type: "bvn", Value: byValue[:4] + " " + byValue[4:]}},
		LookupIds:   []string{second.LookupID.String()},
	})
	require.NoError(t, err)
	assert.EqualValues(t, 2, erased.GetLookups())
	assert.Equal(t, []bool{true, true, false}, []bool{w.isErased(first), w.isErased(second), w.isErased(others)})
	assert.Empty(t, w.cachedRecords())

	for body, why := range map[string]string{
		`{"subjectId": " "}`:                                       "subjectId is required",
		`{"lookupIds": ["7"]}`:                                     "lookupIds[0]",
		`{"identifiers": [{"type": "BVN", "value": "1"}]}`:         "identifiers[0] cannot be used: value must be 11 digits",
		`{"lookupIds": [""` + strings.Repeat(`, ""`, 100) + `]}`:   "at most 100",
		`{"identifiers": [{}` + strings.Repeat(`, {}`, 100) + `]}`: "at most 100",
	} {
		assert.Contains(t, w.tenant.Post(base+"/erasures", body).ExpectError(http.StatusBadRequest, "BAD_REQUEST").Message, why)
	}
}

func TestAReplayThatAnErasureOvertakesStoresNothing(t *testing.T) {
	w := newWorld(t)
	letter := w.deadLetter("/verify-bvn", bvnRequest(w.newBVN()))
	w.setModes("hang", "smile-id")
	before := w.sandbox.Calls("smile-id")
	ended := make(chan *deadletterv1.ReplayResponse, 1)
	go func() {
		response, err := w.replayer(w.replica).Replay(t.Context(), letter)
		assert.NoError(t, err)
		ended <- response
	}()
	testenv.Await(t, "the provider to be called", func() bool { return w.sandbox.Calls("smile-id") > before })
	w.erase(app.ErasureRequest{SubjectID: ngoziID})
	w.setModes("ok", "smile-id")

	assert.Equal(t, replayInvalid, (<-ended).GetOutcome())
	assert.EqualValues(t, 1, data[app.Usage](w.tenant.Get(base+"/usage")).Calls, "the next provider had the record")
	assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.verifications WHERE erased_at IS NULL`))
	assert.Empty(t, w.cachedRecords())
	assert.Zero(t, w.storedReplies())
}

func TestAnErasureIsWholeOrNotAtAll(t *testing.T) {
	var redis *testenv.Link
	w := newWorld(t, func(cfg *identityresolver.Config) { redis = testenv.Through(t, &cfg.Shared.Redis.URL) })
	verified := w.verifyBVN(w.newBVN())
	request := app.ErasureRequest{SubjectID: ngoziID}
	redis.Cut()
	refusal := w.tenant.Post(base+"/erasures", request).ExpectError(http.StatusServiceUnavailable, "DEPENDENCY_UNAVAILABLE")
	assert.Contains(t, refusal.Message, "cache")
	assert.Equal(t, verified, w.reread(verified))

	redis.Restore()
	testenv.Await(t, "the erasure", func() bool { return w.tenant.Post(base+"/erasures", request).Status == http.StatusOK })
	assert.Empty(t, w.reread(verified).SubjectID)
	assert.Empty(t, w.cachedRecords())
}

func TestErasingWhatTheFirstReleaseStored(t *testing.T) {
	w := newWorld(t)
	bvn := w.newBVN()
	w.tenant.With("Idempotency-Key", "hers").Post(base+"/verify-bvn", bvnRequest(bvn)).Expect(http.StatusOK)
	w.cacheAsReleased("NG/BVN", bvn)
	_, err := w.Superuser().Exec(t.Context(), `UPDATE identity_resolver.verifications SET identifier_digest = NULL`)
	require.NoError(t, err)
	require.Len(t, w.cachedRecords(), 2)

	require.Equal(t, app.Erased{Verifications: 1}, w.erase(app.ErasureRequest{SubjectID: ngoziID}))
	assert.Empty(t, w.cachedRecords())
	assert.Zero(t, w.storedReplies())
}

func TestPersonalDataIsKeptForAsLongAsTheSettingsSay(t *testing.T) {
	const day, chore = 24 * time.Hour, "expire personal data"
	w := newWorld(t)
	verified, resolved := w.verifyBVN(w.newBVN()), w.lookUp(w.newBVN(), ngoziID)
	letter := w.deadLetter("/liveness", app.Request{SubjectID: ngoziID, Image: picture("")})
	w.Client(w.address, testenv.Tenant()).Post(base+"/verify-bvn", bvnRequest(w.newBVN())).Expect(http.StatusOK)
	erased := func(after time.Duration) [2]bool {
		w.Clock.Advance(after)
		w.RunChore(identityresolver.Name, chore)
		return [2]bool{w.reread(verified).ErasedAt != nil, w.isErased(resolved)}
	}
	require.Equal(t, [2]bool{false, false}, erased(5*day), "by default it is kept")

	w.stop()
	w.replica = w.startReplica(func(cfg *identityresolver.Config) { cfg.KeepLookupsFor, cfg.KeepVerificationsFor = 2*day, 10*day })
	require.Equal(t, [2]bool{false, true}, erased(5*day-time.Second))
	young := w.verifyBVN(w.newBVN())
	require.Equal(t, [2]bool{true, true}, erased(time.Second))
	assert.Equal(t, young, w.reread(young))
	assert.Equal(t, 3, w.Count(`SELECT count(erased_at) FROM identity_resolver.verifications`))
	assert.Zero(t, w.Count(`SELECT count(*) FROM identity_resolver.held_images`))
	event := testenv.AwaitEvents[*deadletterv1.ErasureRequested](w.Env, events.ErasureRequested, 1)[0]
	assert.Equal(t, []string{letter.GetDeadLetterId()}, event.GetDeadLetterIds())
}
