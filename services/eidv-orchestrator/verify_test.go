package eidvorchestrator_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	eidvv1 "github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/eidv/v1/eidvv1connect"
	personv1 "github.com/bonafide-trust/bonafide/pkg/gen/person/v1"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

func TestRoutingTable(t *testing.T) {
	t.Parallel()
	w := start(t)
	rows := []struct {
		lastName  string
		want      verdict
		announced string
	}{
		{"Ngata", verdict{"VERIFIED", "STANDARD", "", 1, false}, "verified"},
		{"Ninetyfive", verdict{"VERIFIED", "STANDARD", "", 0.95, false}, "verified"},
		{"Eighty", verdict{"VERIFIED", "STANDARD", "", 0.8, true}, "verified"},
		{"Sixty", verdict{"PENDING_EDD", "ENHANCED", "LOW_CONFIDENCE", 0.6, false}, "pending"},
		{"Thirty", verdict{"FAILED", "", "DOCUMENT_REJECTED", 0.3, false}, "failed"},
		{"Spoof", verdict{"FAILED", "", "BIOMETRIC_MISMATCH", 0.805, false}, "failed"},
		{"Watchlist", verdict{"FAILED", "", "WATCHLIST_HIT", 1, false}, "failed"},
		{"Outage", verdict{"PENDING_EDD", "ENHANCED", "PROVIDER_EXHAUSTED", 0, false}, "provider_down"},
	}
	routes := []struct{ jurisdiction, document, issuer, bureau string }{
		{"NZ", "PASSPORT", "dia", "centrix"}, {"NZ", "NATIONAL_ID", "dia", "centrix"}, {"NZ", "DRIVERS_LICENCE", "nzta", "centrix"},
		{"AU", "PASSPORT", "dvs", "equifax"}, {"AU", "NATIONAL_ID", "dvs", "equifax"}, {"AU", "DRIVERS_LICENCE", "dvs", "equifax"},
	}
	announced := map[string]string{}
	for _, route := range routes {
		var bodies []object
		for _, row := range rows {
			bodies = append(bodies, submission(w.newParty(route.jurisdiction), row.lastName).with("document.type", route.document))
		}
		for i, reply := range together(len(rows), func(i int) *testenv.Response { return w.tenant.Post(verifyPath, bodies[i]) }) {
			row, got := rows[i], checkIn(reply)
			name := fmt.Sprint(route, row.lastName)
			assert.Equal(t, row.want, got.verdict(), name)
			assert.Equal(t, route.jurisdiction, got.Jurisdiction, name)
			assert.Equal(t, row.want.status, w.party(got.PartyID).Status, name)
			assert.Equal(t, row.lastName == "Outage", got.DeadLetterID != "", name)
			if row.lastName != "Outage" {
				assert.Equal(t, []string{"onfido-primary", route.issuer, route.bureau}, got.answered(), name)
			}
			expiry := w.Clock.Now().AddDate(3, 0, 0)
			if row.want.flagged || row.want.status == "PENDING_EDD" {
				expiry = w.Clock.Now().AddDate(0, 0, 365)
			}
			assert.WithinDuration(t, expiry, got.ExpiresAt, 0, name)
			announced[got.ID] = row.announced
			if route.document == "PASSPORT" {
				assertStatusEvent(t, w, got)
			}
		}
	}

	for _, event := range testenv.AwaitEvents[*personv1.VerificationCompleted](w.Env, events.VerificationCompleted, len(announced)) {
		assert.Equal(t, announced[event.GetVerificationId()], event.GetStatus())
		assert.Equal(t, w.caller.TenantID.String(), event.GetTenantId())
		assert.True(t, event.GetIdentifiesPerson())
	}
	for series, want := range map[string]float64{
		`eidv_request_count`: 48, `eidv_request_latency_ms_count`: 48, `eidv_provider_latency_ms_count{provider="dvs"}`: 24,
		`eidv_outcome_count{status="VERIFIED"}`: 18, `eidv_outcome_count{status="PENDING_EDD"}`: 12, `eidv_outcome_count{status="FAILED"}`: 18,
		`eidv_provider_exhausted_count{provider="nzta"}`: 1, `eidv_provider_exhausted_count{provider="onfido-fallback"}`: 6,
	} {
		assert.Equal(t, want, w.tenant.Metric(series), series)
	}
	assertMandatoryLogFields(t, w, len(announced))
}

func assertStatusEvent(t *testing.T, w *world, c check) {
	want := object{"party_id": c.PartyID, "jurisdiction": c.Jurisdiction, "kyc_status": c.Status, "confidence_score": c.Score, "verified_at": c.VerifiedAt, "trace_id": c.TraceID}
	subject, other := events.KYCIdentityFailed, events.KYCIdentityVerified
	switch c.Status {
	case "VERIFIED":
		subject, other, want["cdd_tier"] = other, subject, c.Tier
	case "FAILED":
		want["failure_reason"] = c.FailureReason
	default:
		want["pending_reason"] = c.PendingReason
	}
	encoded, err := json.Marshal(want)
	require.NoError(t, err)
	payloads := w.published(subject, c.PartyID)
	require.Len(t, payloads, 1)
	assert.JSONEq(t, string(encoded), payloads[0])
	assert.Empty(t, w.published(other, c.PartyID))
}

func assertMandatoryLogFields(t *testing.T, w *world, checks int) {
	for line := range strings.Lines(w.Logs()) {
		var fields object
		require.NoError(t, json.Unmarshal([]byte(line), &fields))
		if fields["service"] != eidv.Name {
			continue
		}
		completed := fields["event_type"] == "check_completed"
		for _, name := range []string{"trace_id", "correlation_id", "module_id", "jurisdiction", "event_type", "party_id", "duration_ms", "level"} {
			assert.Equal(t, 1, strings.Count(line, `"`+name+`":`), "%s in %s", name, line)
			assert.False(t, completed && fields[name] == "", "%s in %s", name, line)
		}
		if completed {
			checks--
		}
	}
	assert.Zero(t, checks)
}

func TestSubmissions(t *testing.T) {
	t.Parallel()
	w := start(t)

	t.Run("a fault is a 422 that names its field and costs nothing", func(t *testing.T) {
		nz, au := w.newParty("NZ"), w.newParty("AU")
		licence := func(party string) object { return submission(party, "Ngata").with("document.type", "DRIVERS_LICENCE") }
		for _, c := range []struct {
			body  object
			field string
			value any
		}{
			{licence(nz), "party_id", uuid.NewString()}, {licence(nz), "party_id", "customer-1"},
			{licence(nz), "idempotency_key", ""}, {licence(nz), "idempotency_key", strings.Repeat("k", 256)},
			{licence(nz), "last_name", " "}, {licence(nz), "first_name", 7}, {licence(nz), "first_name", "A\x00"},
			{licence(nz), "date_of_birth", "1990-02-30"}, {licence(nz), "date_of_birth", "2990-01-01"},
			{licence(nz), "address.line1", ""}, {licence(nz), "address.postcode", nil}, {licence(nz), "address.postcode", true},
			{licence(nz), "document.type", "LIBRARY_CARD"}, {licence(nz), "document.type", 1}, {licence(nz), "document.number", ""},
			{licence(nz), "document.version", ""}, {licence(nz), "document.version", "1234"},
			{licence(au), "document.state", ""}, {licence(au), "document.state", "Otago"}, {licence(au), "document.card_number", ""},
			{submission(au, "Ngata"), "document.expiry_date", ""},
			{licence(nz), "document.image_base64", ""}, {licence(nz), "document.image_base64", "not base64!"},
			{licence(nz), "selfie_base64", base64.StdEncoding.EncodeToString([]byte("%PDF-1.7"))},
			{licence(nz), "selfie_base64", base64.StdEncoding.EncodeToString(smallPNG[:len(smallPNG)-20])},
		} {
			refusal := w.tenant.Post(verifyPath, c.body.with(c.field, c.value)).ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")
			assert.JSONEq(t, `"`+c.field+`"`, string(refusal.Details["field"]), "%s = %v", c.field, c.value)
			assert.Contains(t, refusal.Message, c.field)
		}
		w.tenant.Post(verifyPath, "{").ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")
		w.tenant.Send(http.MethodPut, "/kyc/parties/"+nz, object{"jurisdiction": "UK"}).ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")
		assert.Empty(t, w.tap.take())
		assert.Equal(t, party{Status: "NOT_STARTED", Checks: []check{}}, w.party(nz))
	})

	t.Run("an unsupported or expired document fails without a provider", func(t *testing.T) {
		for _, c := range [][3]string{
			{"document.type", "birth certificate", "UNSUPPORTED_DOCUMENT"},
			{"document.issuing_country", "FJ", "UNSUPPORTED_DOCUMENT"},
			{"document.expiry_date", w.Clock.Now().AddDate(0, 0, -1).Format(time.DateOnly), "EXPIRED_DOCUMENT"},
		} {
			got := w.verify(submission(w.newParty("NZ"), "Ngata").with(c[0], c[1]))
			assert.Equal(t, verdict{status: "FAILED", reason: c[2]}, got.verdict())
			assertStatusEvent(t, w, got)
		}
		assert.Empty(t, w.tap.take())
	})

	t.Run("a key gives one check for a day", func(t *testing.T) {
		id := w.newParty("NZ")
		body, before := submission(id, "Ngata"), w.sandbox.Calls("dia")
		twins := together(6, func(int) *testenv.Response { return w.tenant.Post(verifyPath, body) })
		w.Clock.Advance(24*time.Hour - time.Second)
		for _, twin := range append(twins, w.tenant.Post(verifyPath, body)) {
			assert.Equal(t, string(twins[0].Body), string(twin.Expect(http.StatusOK).Body))
		}
		assert.Len(t, w.party(id).Checks, 1)
		assert.Len(t, w.published(events.KYCIdentityVerified, id), 1)
		assert.Equal(t, before+1, w.sandbox.Calls("dia"))

		w.tenant.Post(verifyPath, body.with("selfie_base64", base64.StdEncoding.EncodeToString(smallPNG))).ExpectError(http.StatusConflict, "IDEMPOTENCY_CONFLICT")
		w.Clock.Advance(time.Second)
		assert.NotEqual(t, checkIn(twins[0]).ID, w.verify(body).ID)

		keyed, keyless := w.tenant.With("Idempotency-Key", "in-the-header"), body.with("idempotency_key", nil)
		first := checkIn(keyed.Post(verifyPath, keyless))
		assert.Equal(t, first.ID, checkIn(keyed.Post(verifyPath, keyless)).ID)
	})

	t.Run("a repeat that spends its budget waiting is told to come again", func(t *testing.T) {
		const budget = time.Second
		brief := w.replica(func(cfg *eidv.Config) { cfg.Budget, cfg.Onfido.FallbackAfter = budget, budget/2 })
		// A lock keeps the key out of reach as a dead lease does, and shows when the wait has begun.
		for _, comesFree := range []bool{true, false} {
			id := w.newParty("NZ")
			body, replies := submission(id, "Ngata"), make(chan *testenv.Response, 1)
			blocker, err := w.Superuser().Begin(t.Context())
			require.NoError(t, err)
			_, err = blocker.Exec(t.Context(), `LOCK eidv_orchestrator.idempotency_keys IN EXCLUSIVE MODE`)
			require.NoError(t, err)
			go func() { replies <- brief.tenant.Post(verifyPath, body) }()
			testenv.Await(t, "the wait to begin, or to be given up", func() bool {
				return len(replies) > 0 || comesFree &&
					w.Count(`SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'eidv_orchestrator.idempotency_keys'::regclass`) > 0
			})
			if comesFree {
				time.Sleep(budget * 6 / 10)
			}
			require.NoError(t, blocker.Rollback(t.Context()))
			(<-replies).ExpectError(http.StatusConflict, "IDEMPOTENCY_IN_PROGRESS")
			assert.Empty(t, w.party(id).Checks)

			w.Clock.Advance(time.Minute)
			assert.Equal(t, "VERIFIED", w.verify(body).Status)
		}
	})

	t.Run("the later of two racing submissions gives the status", func(t *testing.T) {
		id := w.newParty("NZ")
		arrived, release := w.tap.hold("Slowcoach")
		defer release()
		earlier := make(chan *testenv.Response)
		go func() { earlier <- w.tenant.Post(verifyPath, submission(id, "Slowcoach")) }()
		<-arrived
		later := w.verify(submission(id, "Spoof"))
		release()

		overtaken, after := checkIn(<-earlier), w.party(id)
		assert.Equal(t, []string{"VERIFIED", "FAILED"}, []string{overtaken.Status, overtaken.PartyStatus})
		assert.Equal(t, []string{"FAILED", later.ID}, []string{after.Status, after.CheckID})
		assert.Empty(t, w.published(events.KYCIdentityVerified, id))

		page := testenv.Decode[party](w.tenant.Get("/kyc/parties/" + id + "?limit=1"))
		next := testenv.Decode[party](w.tenant.Get("/kyc/parties/" + id + "?limit=1&cursor=" + page.NextCursor))
		assert.Equal(t, []string{later.ID, overtaken.ID, ""}, []string{page.Checks[0].ID, next.Checks[0].ID, next.NextCursor})
	})

	t.Run("the jurisdiction is the relationship's at the time", func(t *testing.T) {
		id := w.newParty("NZ")
		w.tenant.Send(http.MethodPut, "/kyc/parties/"+id, object{"jurisdiction": "au"}).Expect(http.StatusOK)
		got := w.verify(submission(id, "Eighty").with("jurisdiction", "NZ"))
		assert.Equal(t, []string{"onfido-primary", "dvs", "equifax"}, got.answered())
		kept := checkIn(w.tenant.Get("/kyc/checks/" + got.ID))
		assert.Equal(t, map[string]float64{"document": 0.8, "liveness": 1, "bureau": 0.5}, kept.Scores)
		assert.Equal(t, "LOW_SCORE", kept.ReviewReason)
	})

	t.Run("parties belong to a tenant, and routes to a scope", func(t *testing.T) {
		id := w.newParty("NZ")
		got, other := w.verify(submission(id, "Ngata")), w.Client(w.address, testenv.Tenant())
		other.Get("/kyc/parties/"+id).ExpectError(http.StatusNotFound, "NOT_FOUND")
		other.Get("/kyc/checks/"+got.ID).ExpectError(http.StatusNotFound, "NOT_FOUND")
		other.Post(verifyPath, submission(id, "Thirty")).ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")
		assert.Equal(t, "NOT_STARTED", testenv.Decode[party](other.Send(http.MethodPut, "/kyc/parties/"+id, object{"jurisdiction": "AU"})).Status)
		assert.Equal(t, "VERIFIED", w.party(id).Status)

		reader := w.Client(w.address, &auth.Principal{Subject: "reader", TenantID: w.caller.TenantID, Scopes: []auth.Scope{auth.ScopeKYCRead}})
		reader.Get("/kyc/parties/" + id).Expect(http.StatusOK)
		for _, path := range []string{verifyPath, eidvv1connect.EidvServiceVerifyProcedure, eidvv1connect.EidvServicePutPartyProcedure} {
			reader.Post(path, "{}").Expect(http.StatusForbidden)
		}
		for _, path := range []string{"pending", "expiring", got.ID + "/document"} {
			w.tenant.Get("/kyc/admin/checks/" + path).Expect(http.StatusForbidden)
		}
		w.tenant.Post("/bonafide.deadletter.v1.ReplayService/Replay", "{}").Expect(http.StatusForbidden)
		w.Client(w.address, nil).Get("/kyc/parties/" + id).Expect(http.StatusUnauthorized)
	})

	t.Run("Connect serves the same use cases", func(t *testing.T) {
		client, id := eidvv1connect.NewEidvServiceClient(w.tenant, w.tenant.URL), uuid.NewString()
		request := &eidvv1.VerifyRequest{
			PartyId: id, IdempotencyKey: id, FirstName: "Jack", LastName: "Eighty", DateOfBirth: "1987-04-23", Selfie: smallPNG,
			Address:  &eidvv1.Address{Line1: "1 George St", City: "Sydney", State: "NSW", Postcode: "2000"},
			Document: &eidvv1.Document{Type: "DRIVERS_LICENSE", Number: "12345678", ExpiryDate: "2099-01-01", State: "NSW", CardNumber: "2012345678", Image: smallJPEG},
		}
		_, err := client.Verify(t.Context(), request)
		assert.Equal(t, connect.CodeInvalidArgument, connect.CodeOf(err))
		_, err = client.PutParty(t.Context(), &eidvv1.PutPartyRequest{PartyId: id, Jurisdiction: "AU"})
		require.NoError(t, err)
		answer, err := client.Verify(t.Context(), request)
		require.NoError(t, err)
		assert.Equal(t, "VERIFIED", answer.GetPartyStatus())
		kept, err := client.GetCheck(t.Context(), &eidvv1.GetCheckRequest{CheckId: answer.GetCheck().GetCheckId()})
		require.NoError(t, err)
		assert.Equal(t, 0.8, kept.GetCheck().GetConfidenceScore())
		assert.True(t, kept.GetCheck().GetFlaggedForReview())
		found, err := client.GetParty(t.Context(), &eidvv1.GetPartyRequest{PartyId: id})
		require.NoError(t, err)
		assert.Equal(t, w.party(id).CheckID, found.GetParty().GetChecks()[0].GetCheckId())
		_, err = client.GetParty(t.Context(), &eidvv1.GetPartyRequest{PartyId: "nobody"})
		assert.Equal(t, connect.CodeNotFound, connect.CodeOf(err))
	})

	t.Run("a failed write leaves nothing, and frees the key", func(t *testing.T) {
		id := w.newParty("NZ")
		body := submission(id, "Ngata")
		_, err := w.Superuser().Exec(t.Context(), `ALTER TABLE eidv_orchestrator.outbox ADD CONSTRAINT broken CHECK (false) NOT VALID`)
		require.NoError(t, err)
		reply := w.tenant.Post(verifyPath, body)
		_, err = w.Superuser().Exec(t.Context(), `ALTER TABLE eidv_orchestrator.outbox DROP CONSTRAINT broken`)
		require.NoError(t, err)
		reply.ExpectError(http.StatusInternalServerError, "INTERNAL_ERROR")
		assert.Equal(t, party{Status: "NOT_STARTED", Checks: []check{}}, w.party(id))
		assert.Equal(t, "VERIFIED", w.verify(body).Status)
	})

	t.Run("an outage of the database is transient", func(t *testing.T) {
		var link *testenv.Link
		cut := w.replica(func(cfg *eidv.Config) { link = testenv.Through(w.t, &cfg.Shared.Postgres.URL) })
		body := submission(w.newParty("NZ"), "Ngata")
		link.Cut()
		defer link.Restore()
		assert.True(t, cut.tenant.Post(verifyPath, body).ExpectError(http.StatusServiceUnavailable, "TRANSIENT_INFRA").Retryable)
	})
}
