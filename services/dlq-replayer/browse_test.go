package dlqreplayer_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	dlqreplayer "github.com/bonafide-trust/bonafide/services/dlq-replayer"
)

func TestBrowsing(t *testing.T) {
	t.Parallel()
	f := setup(t, func(cfg *dlqreplayer.Config) { cfg.Sweep.Grace = 24 * time.Hour })
	began := f.Clock.Now()
	bvn := f.fail(failure{})
	f.Clock.Advance(time.Hour)
	face := f.fail(failure{kind: "face_match", country: "KE", subject: "Zoë  Wanjiru", reason: "not_found"})
	done := f.fail(failure{kind: "nin"})
	f.replay(done).Expect(http.StatusOK)
	stranger := testenv.Tenant()
	foreign := f.fail(failure{tenant: stranger.TenantID})

	t.Run("a row says what failed, and show adds the request", func(t *testing.T) {
		want := row{
			ID: bvn, DLQID: bvn, Kind: "bvn", SubjectID: subjectID, CountryCode: "NG", Reason: "unavailable", State: "pending",
			OriginalVerificationID: "undecided-" + bvn, CreatedAt: began, ExpiresAt: began.Add(30 * 24 * time.Hour), NextSweepAt: new(began.Add(24 * time.Hour)),
		}
		assert.Equal(t, []row{want}, f.list("kind=bvn"))
		want.OriginalRequest = []byte(originalRequest)
		assert.Equal(t, want, f.show(bvn))
	})

	t.Run("filters", func(t *testing.T) {
		for query, want := range map[string][]string{
			"":                     {done, face, bvn},
			"unreplayedOnly=true":  {face, bvn},
			"unreplayedOnly=false": {done, face, bvn},
			"kind=NIN":             {done},
			"kind=face-match":      {face},
			"kind=faceMatch":       {face},
			"kind=poison":          {},
			"countryCode=+ke":      {face},
			"reason=not-found":     {face},
			"state=Replayed":       {done},
			"subjectId=amara":      {},

			"subjectId=" + url.QueryEscape(subjectID):                           {done, bvn},
			"subjectId=" + url.QueryEscape(" Zoe\u0308 Wanjiru"):                {face},
			"unreplayedOnly&subjectId=" + url.QueryEscape(subjectID):            {bvn},
			"since=" + began.Add(time.Hour).Format(time.RFC3339):                {done, face},
			"until=" + began.Add(time.Hour).Format("2006-01-02T15:04:05+00:00"): {bvn},
			"tenantId=" + stranger.TenantID.String():                            {done, face, bvn},
			"dlqId=" + foreign:                                                  {},
		} {
			assert.Equal(t, want, idsOf(f.list(query)), query)
		}
	})

	t.Run("a bad parameter is named", func(t *testing.T) {
		for name, value := range map[string]string{
			"unreplayedOnly": "maybe", "countryCode": "Nigeria", "reason": "bored", "state": "lost", "kind": "a%00b",
			"since": "yesterday", "limit": "0", "cursor": "!", "tenantId": "7",
		} {
			failure := f.tenant.Get(tenantPath+"?"+name+"="+value).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
			assert.Equal(t, name, detail(t, failure, "field"))
		}
	})

	t.Run("pages", func(t *testing.T) {
		first := data[rest.Page[row]](t, f.tenant.Get(tenantPath+"?limit=2"))
		second := data[rest.Page[row]](t, f.tenant.Get(tenantPath+"?limit=2&cursor="+first.NextCursor))
		assert.Equal(t, []string{done, face}, idsOf(first.Items))
		assert.Equal(t, []string{bvn}, idsOf(second.Items))
		assert.Empty(t, second.NextCursor)
	})

	t.Run("stats and metrics count what is pending", func(t *testing.T) {
		assert.Equal(t, stats{2, map[string]int{"bvn": 1, "face_match": 1}, map[string]int{"unavailable": 1, "not_found": 1}, &began},
			data[stats](t, f.tenant.Get(tenantPath+"/stats")))
		assert.JSONEq(t, `{"success":true,"data":{"unreplayed":0,"byKind":{},"byReason":{},"oldestAt":null}}`, string(f.as(testenv.Tenant()).Get(tenantPath+"/stats").Body))
		assert.Equal(t, 3, testenv.Decode[stats](f.operator.Get(adminPath+"/stats")).Unreplayed)
		assert.Equal(t, 1, testenv.Decode[stats](f.operator.Get(adminPath+"/stats?tenantId="+stranger.TenantID.String())).Unreplayed)
		// A gauge gives up on a slow database.
		testenv.Await(t, "the gauges", func() bool {
			return f.tenant.Metric(`bonafide_dlq_depth{reason="unavailable"}`) == 2 && f.tenant.Metric(`bonafide_dlq_oldest_age_seconds{reason="unavailable"}`) == 3600
		})
	})

	t.Run("another tenant's is not found", func(t *testing.T) {
		for _, id := range []string{foreign, uuid.NewString(), "nonsense"} {
			f.tenant.Get(tenantPath+"/"+id).ExpectError(http.StatusNotFound, "NOT_FOUND")
			f.replay(id).ExpectError(http.StatusNotFound, "NOT_FOUND")
		}
		assert.Empty(t, f.owner.asked(foreign))
	})

	t.Run("an operator sees every tenant's, and its views are audited", func(t *testing.T) {
		assert.Equal(t, []string{foreign, done, face, bvn}, idsOf(f.listAll("")))
		assert.Equal(t, []string{foreign}, idsOf(f.listAll("subjectId="+subjectID+"&tenantId="+stranger.TenantID.String())))
		f.operator.Get(adminPath+"?subjectId="+subjectID).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		assert.Empty(t, f.trail(foreign))

		shown := f.inspect(foreign)
		assert.Equal(t, stranger.TenantID.String(), shown.TenantID)
		assert.JSONEq(t, originalRequest, string(shown.OriginalRequest))
		assert.Equal(t, []string{"operator viewed"}, f.trail(foreign))
		assert.Contains(t, string(f.operator.Get(adminPath+"/audit?limit=1").Body), `"actor":"olu"`)
		assert.Empty(t, f.trail(bvn), "a tenant's look at its own request")
	})

	t.Run("the audit trail is append-only", func(t *testing.T) {
		for _, statement := range []string{"UPDATE audit_entries SET actor = ''", "DELETE FROM audit_entries", "TRUNCATE audit_entries"} {
			_, err := f.DB(dlqreplayer.Name).Exec(t.Context(), statement)
			assert.ErrorContains(t, err, "append-only")
		}
	})

	t.Run("who may call what", func(t *testing.T) {
		with := func(scopes ...auth.Scope) *testenv.Client {
			return f.as(&auth.Principal{Subject: "key", TenantID: f.caller.TenantID, Scopes: scopes})
		}
		f.as(nil).Get(tenantPath).ExpectError(http.StatusUnauthorized, "UNAUTHORIZED")
		f.operator.Get(tenantPath).ExpectError(http.StatusForbidden, "FORBIDDEN")
		with(auth.ScopeIdentityRead).Post(tenantPath+"/"+done+"/replay", nil).ExpectError(http.StatusForbidden, "FORBIDDEN")
		with(auth.ScopeIdentityVerify).Post(tenantPath+"/"+done+"/replay", nil).Expect(http.StatusOK)
		for _, path := range []string{"", "/stats", "/" + bvn} {
			with(auth.ScopeIdentityRead).Get(tenantPath + path).Expect(http.StatusOK)
			with(auth.ScopeIdentityVerify).Get(tenantPath+path).ExpectError(http.StatusForbidden, "FORBIDDEN")
		}
		for _, outsider := range []*testenv.Client{f.tenant, f.as(testenv.Staff("rita", auth.RoleReviewer))} {
			for _, path := range []string{"", "/stats", "/audit", "/" + bvn} {
				outsider.Get(adminPath+path).ExpectError(http.StatusForbidden, "FORBIDDEN")
			}
			for _, action := range []string{"/replay", "/discard"} {
				outsider.Post(adminPath+"/"+bvn+action, nil).ExpectError(http.StatusForbidden, "FORBIDDEN")
			}
		}
		f.as(testenv.Staff("ada", auth.RoleAdmin)).Get(adminPath).Expect(http.StatusOK)

		check := f.fail(failure{service: "eidv-orchestrator", kind: "eidv", country: "NZ"})
		identityOnly := with(auth.ScopeIdentityRead, auth.ScopeIdentityVerify)
		assert.Contains(t, identityOnly.Get(tenantPath+"/"+check).ExpectError(http.StatusForbidden, "FORBIDDEN").Message, "kyc:read")
		assert.Contains(t, identityOnly.Post(tenantPath+"/"+check+"/replay", nil).ExpectError(http.StatusForbidden, "FORBIDDEN").Message, "kyc:write")
		f.replay(check).Expect(http.StatusOK)
	})

	t.Run("a request that is not JSON is shown as damaged", func(t *testing.T) {
		assert.Equal(t, "damaged", f.show(f.fail(failure{request: "{"})).PayloadMissing)
	})

	t.Run("an event that comes again changes nothing", func(t *testing.T) {
		event := f.event(failure{kind: "twice"})
		f.Publish(events.RequestFailed, event)
		f.replay(event.GetDeadLetterId()).Expect(http.StatusOK)
		event.EventId = ""
		f.Publish(events.RequestFailed, event)
		f.fail(failure{})
		rows := f.list("kind=twice")
		require.Len(t, rows, 1)
		assert.True(t, rows[0].Replayed)
	})

	f.AssertNowhere(subjectID, "22345678901", "Okonkwo", "Wanjiru")
}

func TestAnIDThatIsStillOnItsWay(t *testing.T) {
	t.Parallel()
	f := setup(t, func(cfg *dlqreplayer.Config) { cfg.ArrivalWait = 12 * time.Second })
	f.fail(failure{})

	t.Run("is waited for", func(t *testing.T) {
		event := f.event(failure{})
		id := event.GetDeadLetterId()
		shown, replayed := make(chan *testenv.Response), make(chan *testenv.Response)
		lookups := func() int {
			return f.Count(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE '-- name: Get :one%'`)
		}
		go func() { shown <- f.tenant.Get(tenantPath + "/" + id) }()
		go func() { replayed <- f.replay(id) }()
		testenv.Await(t, "a look-up to miss", func() bool { return lookups() > 0 })
		f.Publish(events.RequestFailed, event)
		assert.Equal(t, id, data[row](t, <-shown).ID)
		assert.Equal(t, "verified", data[result](t, <-replayed).Status)
	})

	t.Run("is not found if it never comes, unless NATS is down", func(t *testing.T) {
		cfg := f.cfg
		cfg.ArrivalWait = 100 * time.Millisecond
		nats := testenv.Through(t, &cfg.Shared.NATS.URL)
		tenant := f.Client(f.startReplica(cfg), f.caller)
		statusIs := func(want int) func() bool {
			return func() bool { return tenant.Get(tenantPath+"/"+uuid.Must(uuid.NewV7()).String()).Status == want }
		}
		testenv.Await(t, "404", statusIs(http.StatusNotFound))
		nats.Cut()
		testenv.Await(t, "503", statusIs(http.StatusServiceUnavailable))
		tenant.Get(tenantPath+"/01900000-0000-7000-8000-000000000000").ExpectError(http.StatusNotFound, "NOT_FOUND")
	})
}

func TestPayloadsExpire(t *testing.T) {
	t.Parallel()
	f := setup(t, func(cfg *dlqreplayer.Config) { cfg.Retention, cfg.Sweep.PerMinute = 48*time.Hour, 0 })
	old, done := f.fail(failure{}), f.fail(failure{})
	first := data[result](t, f.replay(done))
	f.Clock.Advance(time.Second)
	young := f.fail(failure{})
	f.Clock.Advance(48*time.Hour - time.Second)

	check := func() {
		t.Helper()
		shown := f.show(old)
		assert.Equal(t, []string{"expired", "expired", "", ""}, []string{shown.State, shown.PayloadMissing, shown.SubjectID, string(shown.OriginalRequest)})
		refusal := f.replay(old).ExpectError(http.StatusBadRequest, "BAD_REQUEST")
		assert.Equal(t, "invalid", detail(t, refusal, "status"))
		assert.Equal(t, "expired", detail(t, refusal, "reason"))
		f.discard(old, "Too late").ExpectError(http.StatusConflict, "DLQ_NOT_PENDING")

		assert.Equal(t, []string{old}, idsOf(f.list("state=expired")))
		assert.Equal(t, []string{young}, idsOf(f.list("unreplayedOnly=true")))
		assert.Equal(t, []string{young}, idsOf(f.list("subjectId="+subjectID)))
		assert.Equal(t, 1, data[stats](t, f.tenant.Get(tenantPath+"/stats")).Unreplayed)
		assert.Equal(t, first, data[result](t, f.replay(done)), "a result outlives its payload")
		assert.NotEmpty(t, f.show(young).OriginalRequest)
	}
	check()
	f.RunChore(dlqreplayer.Name, "expire payloads")
	testenv.Await(t, "the count of lost dead letters", func() bool { return f.tenant.Metric("bonafide_dlq_expired_total") == 1 })
	check()
	assert.Equal(t, 1, f.Count(`SELECT count(*) FROM dlq_replayer.payloads`))
	assert.Equal(t, 1, f.Count(`SELECT count(*) FROM dlq_replayer.dead_letters WHERE subject_sealed IS NOT NULL OR subject_digest IS NOT NULL`))
	assert.Empty(t, f.owner.asked(old))
}
