package identityresolver_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/deadletter"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	identityresolver "github.com/bonafide-trust/bonafide/services/identity-resolver"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

const (
	replayVerified = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_VERIFIED
	replayInvalid  = deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID
)

// deadLetter runs a verification during an outage, and returns the request to replay it.
func (w *world) deadLetter(route string, request app.Request) *deadletterv1.ReplayRequest {
	w.setModes("down", nigerianChain...)
	v := w.verify(route, request)
	w.setModes("ok", nigerianChain...)
	require.Equal(w.t, "provider_down//unavailable", summary(v))
	for n := 1; ; n++ {
		if letter := testenv.AwaitEvents[*deadletterv1.RequestFailed](w.Env, events.RequestFailed, n)[n-1]; letter.GetDeadLetterId() == v.DLQID.String() {
			require.Equal(w.t, deadletter.ReasonUnavailable, letter.GetReason())
			return &deadletterv1.ReplayRequest{
				DeadLetterId: letter.GetDeadLetterId(), TenantId: letter.GetTenantId(), Kind: letter.GetKind(), VerificationId: letter.GetVerificationId(), Parcel: letter.GetParcel(),
			}
		}
	}
}

func (w *world) replayer(r *replica) deadletterv1connect.ReplayServiceClient {
	client := w.Client(r.address, testenv.Staff("dlq-replayer", auth.RoleService))
	return deadletterv1connect.NewReplayServiceClient(client, client.URL)
}

func (w *world) replay(letter *deadletterv1.ReplayRequest) *deadletterv1.ReplayResponse {
	response, err := w.replayer(w.replica).Replay(w.t.Context(), letter)
	require.NoError(w.t, err)
	return response
}

// uncached shows what a replay does by itself, and keeps the breakers out of it.
func uncached(cfg *identityresolver.Config) { cfg.CacheFor, cfg.Breaker.Failures = 0, 1000 }

func TestRacingReplaysDecideOnceForEver(t *testing.T) {
	w := newWorld(t, uncached)
	replayers := []deadletterv1connect.ReplayServiceClient{w.replayer(w.replica), w.replayer(w.startReplica(uncached))}
	bvn := w.newBVN()
	letter := w.deadLetter("/verify-bvn", bvnRequest(bvn))
	w.slowDown("smile-id")

	ids := make([]string, 20)
	require.Equal(t, [3]int{1, 0, 0}, w.callsDuring(func() {
		race(len(ids), func(i int) {
			response, err := replayers[i%2].Replay(t.Context(), letter)
			assert.NoError(t, err)
			assert.Equal(t, replayVerified, response.GetOutcome())
			ids[i] = response.GetVerificationId()
		})
		w.Clock.Advance(48 * time.Hour)
		ids = append(ids, w.replay(letter).GetVerificationId())
	}))
	for _, id := range ids {
		require.Equal(t, ids[0], id)
	}
	require.Equal(t, letter.GetVerificationId(), data[app.Verification](w.tenant.Get(base+"/verifications/"+ids[0])).ReplayOf.String())
	require.Equal(t, 2, w.Count(`SELECT count(*) FROM identity_resolver.verifications`))
	require.EqualValues(t, 1, data[app.Usage](w.tenant.Get(base+"/usage?from=2020-01-01")).Calls)

	// A replayer that dies while the provider is at work.
	letter = w.deadLetter("/verify-bvn", bvnRequest(bvn))
	w.slowDown("smile-id")
	require.Equal(t, [3]int{1, 0, 0}, w.callsDuring(func() {
		before := w.sandbox.Calls("smile-id")
		ctx, die := context.WithCancel(t.Context())
		go func() { _, _ = replayers[1].Replay(ctx, letter) }()
		testenv.Await(t, "the provider to be called", func() bool { return w.sandbox.Calls("smile-id") > before })
		die()
		require.Equal(t, replayVerified, w.replay(letter).GetOutcome())
	}))
	require.Equal(t, 4, w.Count(`SELECT count(*) FROM identity_resolver.verifications`))
	w.AssertNowhere(bvn, ngozi.LastName, "ngozi@example.com")
}

func TestReplayOutcomes(t *testing.T) {
	w := newWorld(t, uncached)
	sister := app.Request{SubjectID: "s", Type: "BVN", Value: w.newBVN(), MatchAgainst: &match.Person{FullName: "Chiamaka Ezeanyika"}}
	letter := w.deadLetter("/verify", sister)
	w.setModes("down", nigerianChain...)
	still := w.replay(letter)
	require.Equal(t, deadletterv1.ReplayOutcome_REPLAY_OUTCOME_PROVIDER_DOWN, still.GetOutcome())
	require.Empty(t, still.GetVerificationId())
	require.Equal(t, 1, w.Count(`SELECT count(*) FROM identity_resolver.outbox WHERE subject LIKE 'dlq.%'`))
	w.setModes("ok", nigerianChain...)
	require.Equal(t, deadletterv1.ReplayOutcome_REPLAY_OUTCOME_FAILED, w.replay(letter).GetOutcome())

	w.enrol("NG", "ACCOUNT", "0123456785")
	letter = w.deadLetter("/verify-account", app.Request{SubjectID: "s", AccountNumber: "0123456785", BankCode: "058", ExpectedName: "Ngozichukwu Ezeanyika"})
	require.Equal(t, replayVerified, w.replay(letter).GetOutcome())
	_, err := deadletterv1connect.NewReplayServiceClient(w.tenant, w.tenant.URL).Replay(t.Context(), letter)
	require.Equal(t, connect.CodePermissionDenied, connect.CodeOf(err))
	letter.TenantId = uuid.NewString()
	require.Equal(t, replayInvalid, w.replay(letter).GetOutcome(), "another tenant's key does not open it")

	id := uuid.New()
	parcel, err := deadletter.Seal(w.tenantKey(), id, &deadletterv1.CapturedRequest{OriginalRequest: []byte(`{"subjectId": "s"}`)})
	require.NoError(t, err)
	invalid := w.replay(&deadletterv1.ReplayRequest{DeadLetterId: id.String(), TenantId: w.caller.TenantID.String(), Kind: "bvn", Parcel: parcel})
	require.Equal(t, replayInvalid, invalid.GetOutcome())
	require.Equal(t, "bvn is required", invalid.GetReason())

	const held = `SELECT count(*) FROM identity_resolver.held_images`
	large := picture("her-portrait" + string(make([]byte, 1<<20)) + "sandbox:stranger")
	faces := w.deadLetter("/face-match", app.Request{SubjectID: "s", Selfie: picture(""), Reference: large})
	expiring := w.deadLetter("/liveness", app.Request{SubjectID: "s", Image: picture("her-portrait")})
	require.Equal(t, "face_mismatch", w.replay(faces).GetReason())
	require.Equal(t, 1, w.Count(held))
	w.AssertNowhere("her-portrait")
	w.Clock.Advance(30 * 24 * time.Hour)
	require.Equal(t, replayInvalid, w.replay(expiring).GetOutcome())
	w.RunChore(identityresolver.Name, "expire held images")
	require.Zero(t, w.Count(held))
}

func (w *world) recovered(route string) bool {
	response, err := w.replayer(w.replica).CheckRecovery(w.t.Context(), &deadletterv1.CheckRecoveryRequest{Route: route})
	require.NoError(w.t, err)
	return response.GetRecovered()
}

func TestRecoveryFollowsTheBreakers(t *testing.T) {
	w := newWorld(t)
	w.setModes("down", nigerianChain...)
	for range 3 {
		w.tenant.Post(base+"/verify-bvn", bvnRequest(unknownBVN())).Expect(http.StatusOK)
	}
	route := testenv.AwaitEvents[*deadletterv1.RequestFailed](w.Env, events.RequestFailed, 3)[0].GetRoute()
	require.Zero(t, w.callsDuring(func() {
		require.Equal(t, "provider_down//unavailable", summary(w.verifyBVN(unknownBVN())))
		require.False(t, w.recovered(route))
		require.True(t, w.recovered("KE/PASSPORT+surname iprs"))
		require.False(t, w.recovered("UG/NIN"))
		w.Clock.Advance(5 * time.Minute)
		require.True(t, w.recovered(route))
	}))
}

func TestRecoveryAwaitsTheProviderThatWentUnheard(t *testing.T) {
	w := newWorld(t)
	w.setModes("down", "nimc")
	for range 4 {
		require.Equal(t, "provider_down//unavailable", summary(w.verifyBVN(unknownBVN())))
	}
	for _, letter := range testenv.AwaitEvents[*deadletterv1.RequestFailed](w.Env, events.RequestFailed, 4) {
		require.Equal(t, "NG/BVN nimc", letter.GetRoute())
	}
	require.False(t, w.recovered("NG/BVN nimc"), "the two that answered would only charge again")
	require.True(t, w.recovered("NG/BVN nimc dojah"))
	require.True(t, w.recovered("NG/BVN retired-slot"))
	w.Clock.Advance(5 * time.Minute)
	require.True(t, w.recovered("NG/BVN nimc"))
}

func TestASweepAsksOnlyTheProvidersThatWentUnheard(t *testing.T) {
	w := newWorld(t, uncached)
	var response *deadletterv1.ReplayResponse
	sweep := func(letter *deadletterv1.ReplayRequest) [3]int {
		calls := w.callsDuring(func() { response = w.replay(letter) })
		letter.Route = response.GetRoute()
		return calls
	}
	billed := func() int64 { return data[app.Usage](w.tenant.Get(base + "/usage?from=2020-01-01")).Calls }

	letter := w.deadLetter("/verify-bvn", bvnRequest(unknownBVN()))
	letter.Route = "NG/BVN smile-id nimc dojah"
	w.setModes("down", "nimc")
	require.Equal(t, [3]int{1, 1, 1}, sweep(letter))
	require.Equal(t, "NG/BVN nimc", letter.GetRoute())
	for range 3 {
		require.Equal(t, [3]int{0, 1, 0}, sweep(letter))
		require.Equal(t, deadletter.ReasonUnavailable, response.GetReason())
	}
	require.EqualValues(t, 2, billed())

	letter.Route = ""
	require.Equal(t, [3]int{1, 1, 1}, sweep(letter), "a person's replay runs the whole chain")

	w.setModes("ok", "nimc")
	require.Equal(t, [3]int{0, 1, 0}, sweep(letter))
	require.Equal(t, deadletter.ReasonNotFound, response.GetReason())

	letter.Route = "NG/BVN nimc"
	w.setModes("rejecting", "nimc")
	require.Equal(t, [3]int{1, 1, 1}, sweep(letter))
	require.Equal(t, deadletter.ReasonNotFound, response.GetReason(), "one provider's refusal does not fail what the others could use")
	w.setModes("ok", "nimc")

	for route, want := range map[string][3]int{"NG/BVN dojah": {0, 0, 1}, "NG/BVN retired-slot": {1, 0, 0}} {
		letter = w.deadLetter("/verify-bvn", bvnRequest(w.newBVN()))
		letter.Route = route
		require.Equal(t, want, sweep(letter), route)
		require.Equal(t, replayVerified, response.GetOutcome(), route)
	}
}
