package senderregistry_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/config"
	"github.com/bonafide-trust/bonafide/pkg/events"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

func verification(response *testenv.Response) app.Verification {
	return testenv.Decode[app.Verification](response.Expect(http.StatusOK))
}

func (r *registry) lastCode() string {
	messages := testenv.Decode[rest.Page[struct{ Text string }]](r.sandbox.Control.Get("/control/sms?to=" + contactNumber)).Items
	require.NotEmpty(r.t, messages)
	return messages[len(messages)-1].Text[:6]
}

func (r *registry) wrongCode() string {
	if r.lastCode() == "000000" {
		return "111111"
	}
	return "000000"
}

func (r *registry) answer(s app.Record, v app.Verification, code string) *testenv.Response {
	return r.tenant.Post(own(s, "verifications", v.ID.String(), "submit"), app.CodeAnswer{OTP: code})
}

func (r *registry) check(s app.Record, v app.Verification) *testenv.Response {
	return r.tenant.Post(own(s, "verifications", v.ID.String(), "check"), nil)
}

func (r *registry) publish(format string, args ...any) {
	r.sandbox.Control.Send(http.MethodPut, "/control/dns", fmt.Sprintf(format, args...)).Expect(http.StatusOK)
}

var byOTP = app.NewVerification{Method: "OTP"}

func TestProofByOTP(t *testing.T) {
	r := newRegistry(t)
	s := r.submit(r.owner, "ACME")
	r.tenant.Post(own(s, "verifications"), byOTP).ExpectError(409, "SID_INVALID_STATE")
	r.approve(s)
	v := r.start(s, byOTP)
	code := r.lastCode()
	r.AssertNowhere(`"`+code+`"`, code+" is your")

	r.answer(s, v, "12345").ExpectError(400, "BAD_REQUEST")
	wrong := verification(r.answer(s, v, r.wrongCode()))
	assert.Equal(t, registration.InProgress, wrong.State)
	assert.EqualValues(t, 2, *wrong.AttemptsRemaining)
	assert.Equal(t, 1.0, r.anonymous.Metric(`sid_verify_otp_failures_total{result="code_mismatch"}`))

	assert.Equal(t, registration.Succeeded, verification(r.answer(s, v, code[:3]+" "+code[3:])).State)
	proved := r.find("ACME")
	assert.Equal(t, registration.Verified, proved.State)
	assert.Equal(t, registration.LevelOTP, proved.Level)
	assert.Equal(t, "OTP", testenv.AwaitEvents[*senderv1.SenderEvent](r.Env, events.SenderVerified, 1)[0].GetVerificationLevel())
	r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_LEVEL_INSUFFICIENT")

	// A later, weaker proof lowers nothing. It moves only the time of the last proof.
	r.verifyDocuments(s)
	want := r.find("ACME")
	r.advance(time.Minute)
	again := r.start(s, byOTP)
	assert.Equal(t, registration.Succeeded, verification(r.answer(s, again, r.lastCode())).State)
	got := r.find("ACME")
	assert.Equal(t, r.Clock.Now(), got.VerifiedAt.UTC())
	want.VerifiedAt, want.UpdatedAt, want.Version = got.VerifiedAt, got.UpdatedAt, want.Version+1
	assert.Equal(t, want, got)
	assert.Equal(t, 2, r.Count(`SELECT count(*) FROM sender_registry.outbox WHERE subject = $1`, events.SenderVerified))
}

func TestRacingGuessesGetThreeAttempts(t *testing.T) {
	first := newRegistry(t)
	replicas, s := []*registry{first, first.replica()}, first.approved("ACME")
	v, guess := first.start(s, byOTP), first.wrongCode()

	_, statuses := race(12, func(i int) *testenv.Response { return replicas[i%2].answer(s, v, guess) })
	require.Equal(t, map[int]int{200: 12}, statuses)
	const compared = `sid_verify_otp_failures_total{result="code_mismatch"}`
	assert.Equal(t, 3.0, replicas[0].anonymous.Metric(compared)+replicas[1].anonymous.Metric(compared))

	tooLate := verification(first.answer(s, v, first.lastCode()))
	assert.Equal(t, registration.Failed, tooLate.State)
	assert.Equal(t, "max_attempts_exceeded", tooLate.FailureReason)
	assert.EqualValues(t, 3, tooLate.Attempts)
	assert.Equal(t, registration.KYCApproved, first.find("ACME").State)
}

func TestCodesWorkOnRedisCluster(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) {
		cfg.Shared.Redis.URL = config.Secret(testenv.StartRedisCluster(t)[0].URL())
	})
	for _, value := range []string{"ACME", "SHOP", "KIOSK"} {
		s := r.approved(value)
		v := r.start(s, byOTP)
		assert.Equal(t, registration.Succeeded, verification(r.answer(s, v, r.lastCode())).State)
	}
}

func TestCodesExpireAndAreRationed(t *testing.T) {
	r := newRegistry(t)
	s, sameNumber := r.approved("ACME"), r.approved("SHOP")

	superseded, oldCode := r.start(s, byOTP), r.lastCode()
	current := r.start(s, byOTP)
	assert.Equal(t, registration.Expired, verification(r.answer(s, superseded, oldCode)).State)
	r.advance(5 * time.Minute)
	assert.Equal(t, registration.Expired, verification(r.answer(s, current, r.lastCode())).State)

	r.start(sameNumber, byOTP)
	limited := r.tenant.Post(own(s, "verifications"), byOTP)
	limited.ExpectError(429, "SID_RATE_LIMITED")
	assert.Equal(t, "3300", limited.Header.Get("Retry-After"))
	assert.Equal(t, 3, r.sandbox.Calls("sms"))

	r.advance(55 * time.Minute)
	r.sandbox.SetMode("sms", "down")
	retrying := r.tenant.With("Idempotency-Key", "one code")
	for range 4 {
		retrying.Post(own(s, "verifications"), byOTP).ExpectError(503, "DEPENDENCY_UNAVAILABLE")
	}
	r.sandbox.SetMode("sms", "ok")
	calls := r.sandbox.Calls("sms")
	_, statuses := race(4, func(int) *testenv.Response { return retrying.Post(own(s, "verifications"), byOTP) })
	assert.Equal(t, map[int]int{201: 4}, statuses)
	assert.Equal(t, calls+1, r.sandbox.Calls("sms"))
}

func TestProofByDNS(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Authority = "ncc" })
	s := r.approved("ACME")
	for _, domain := range []string{"", "localhost", "com", "10.0.0.1", "a..b.example", "a b.example", "*.acme.example"} {
		r.tenant.Post(own(s, "verifications"), app.NewVerification{Method: "DOMAIN_DNS", Domain: domain}).ExpectError(400, "BAD_REQUEST")
	}
	v := r.start(s, app.NewVerification{Method: "domain dns", Domain: " Bücher.Example. "})
	assert.Equal(t, "_ncc-sid-verify.xn--bcher-kva.example", v.RecordName)
	assert.Equal(t, "TXT", v.RecordType)
	assert.Regexp(t, `^ncc-sid-verify=[0-9a-f]{32}$`, v.RecordValue)
	expect := func(reason string, attempts int) {
		t.Helper()
		got := verification(r.check(s, v))
		assert.Equal(t, registration.InProgress, got.State)
		assert.Equal(t, reason, got.FailureReason)
		assert.EqualValues(t, attempts, got.Attempts)
	}

	expect("record_not_found", 1)
	r.publish(`{"name": %q, "txt": [%q, %q, %q]}`, v.RecordName, v.RecordValue+"0", v.RecordValue[:20], v.RecordValue[20:])
	expect("record_not_found", 2)
	r.publish(`{"name": %q, "txt": [%q], "resolver": 1}`, v.RecordName, v.RecordValue)
	expect("resolvers_disagree", 2)
	r.publish(`{"name": %q, "cname": %q}`, v.RecordName, v.RecordName)
	expect("record_not_found", 3)

	// Three aliases lead to a split record, among others that fill more than a UDP reply.
	r.publish(`{"name": %q, "cname": "one.dns.example"}`, v.RecordName)
	r.publish(`{"name": "one.dns.example", "cname": "TWO.dns.example"}`)
	r.publish(`{"name": "two.dns.example", "cname": "three.dns.example"}`)
	r.publish(`{"name": "three.dns.example", "txt": [%q, %q], "splitEvery": 10}`, strings.Repeat("v=spf1 ", 300), v.RecordValue)
	r.sandbox.SetMode("dns-2", "down")
	expect("dns_unavailable", 3)
	r.sandbox.SetMode("dns-2", "ok")
	assert.Equal(t, registration.Succeeded, verification(r.check(s, v)).State)

	proved := r.find("ACME")
	assert.Equal(t, registration.Verified, proved.State)
	assert.Equal(t, registration.LevelNone, proved.Level, "a domain is a flag, not a level")
	r.verifyDocuments(s)
	r.admin.Post(staff(s, "activate"), nil).Expect(200)
	assert.True(t, r.verify("ACME", r.owner).GetHasDomainDns())
}

func TestAResolverMustProveItsName(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.DNS.Resolvers[1] += ".other" })
	s := r.approved("ACME")
	v := r.start(s, app.NewVerification{Method: "DOMAIN_DNS", Domain: "acme.example"})
	r.publish(`{"name": %q, "txt": [%q]}`, v.RecordName, v.RecordValue)
	assert.Equal(t, "dns_unavailable", verification(r.check(s, v)).FailureReason)
}

func TestDNSChecksFailPollAndExpire(t *testing.T) {
	r := newRegistry(t)
	begin := func(value string) (app.Record, app.Verification) {
		s := r.approved(value)
		return s, r.start(s, app.NewVerification{Method: "DOMAIN_DNS", Domain: value + ".example"})
	}
	latest := func(s app.Record) app.Verification { return record(r.tenant.Get(own(s))).Verifications[0] }

	impatient, failing := begin("EAGER")
	for range 5 {
		require.Equal(t, registration.InProgress, verification(r.check(impatient, failing)).State)
	}
	assert.Equal(t, registration.Failed, verification(r.check(impatient, failing)).State)

	patient, polled := begin("CALM")
	late, expiring := begin("LATE")
	r.publish(`{"name": %q, "txt": [%q]}`, polled.RecordName, polled.RecordValue)
	r.RunChore(senderregistry.Name, "poll verifications")
	assert.Equal(t, registration.Succeeded, latest(patient).State)
	assert.True(t, r.find("CALM").HasDomainDNS)
	assert.Equal(t, registration.InProgress, latest(late).State)
	assert.Zero(t, latest(late).Attempts)

	r.advance(24 * time.Hour)
	r.publish(`{"name": %q, "txt": [%q]}`, expiring.RecordName, expiring.RecordValue)
	r.RunChore(senderregistry.Name, "poll verifications")
	assert.Equal(t, 1, r.Count(`SELECT count(*) FROM sender_registry.verifications WHERE state = 'EXPIRED'`))
	assert.Equal(t, registration.Expired, verification(r.check(late, expiring)).State)
	assert.False(t, r.find("LATE").HasDomainDNS)
}

func TestProofByNotaryTakesTwoReviewers(t *testing.T) {
	r := newRegistry(t)
	listing := app.NewNotary{Name: "Harbour Notaries", Licence: "N-1", Jurisdiction: "NG"}
	notary := testenv.Decode[app.Notary](r.admin.Post("/v1/admin/notaries", listing).Expect(201))
	r.admin.Post("/v1/admin/notaries", listing).ExpectError(409, "SID_NOTARY_EXISTS")
	byNotary, finding := app.NewVerification{Method: "NOTARISED"}, app.Finding{NotaryID: notary.ID.String(), NotaryRef: "2026/17", Notes: "seal is good"}

	r.tenant.Post(own(r.approved("PLAIN"), "verifications"), byNotary).ExpectError(422, "SID_KYC_DOCS_MISSING")
	s := r.approved("ACME BANK", registration.DocRegulatorLetter, registration.DocNotarisedAuthority)
	r.verifyDocuments(s)
	r.admin.Post(staff(s, "activate"), nil).ExpectError(409, "SID_LEVEL_INSUFFICIENT")

	v := r.start(s, byNotary)
	step := func(name string) string { return staff(s, "verifications", v.ID.String(), name) }
	assert.Equal(t, v.ID, r.start(s, byNotary).ID, "asking again does not restart the reviewers' work")
	r.secondReviewer.Post(step("notarised-co-approve"), nil).ExpectError(409, "SID_INVALID_STATE")
	r.reviewer.Post(step("document-approve"), nil).ExpectError(409, "SID_INVALID_STATE")
	r.reviewer.Post(step("notarised-approve"), app.Finding{NotaryID: uuid.NewString(), NotaryRef: "x"}).ExpectError(422, "SID_NOTARY_NOT_LISTED")
	assert.Equal(t, registration.InProgress, verification(r.reviewer.Post(step("notarised-approve"), finding)).State)
	r.reviewer.Post(step("notarised-co-approve"), nil).ExpectError(403, "SID_DUAL_CONTROL")

	rejected := verification(r.secondReviewer.Post(step("reject"), `{"reason": "the seal is a copy"}`))
	assert.Equal(t, registration.Failed, rejected.State)
	assert.Equal(t, []string{"first-reviewer", "second-reviewer"}, []string{rejected.Reviewer, rejected.SecondReviewer})
	assert.Equal(t, "first-reviewer", rejected.PrimaryReviewer)
	assert.NotContains(t, string(r.tenant.Get(own(s)).Body), "first-reviewer")
	assert.True(t, testenv.Decode[rest.Page[app.Notary]](r.reviewer.Get("/v1/admin/notaries")).Items[0].Active)
	assert.NotContains(t, string(r.tenant.Get(own(s)).Body), "seal is good")

	v = r.start(s, byNotary)
	r.reviewer.Post(step("notarised-approve"), finding).Expect(200)
	assert.Equal(t, registration.Succeeded, verification(r.secondReviewer.Post(step("notarised-co-approve"), nil)).State)
	r.admin.Post(staff(s, "activate"), nil).Expect(200)
	assert.Equal(t, senderv1.VerificationLevel_VERIFICATION_LEVEL_NOTARISED, r.verify("ACME BANK", r.owner).GetVerificationLevel())
	assert.Contains(t, string(r.reviewer.Get(staff(s, "audit")).Body), "Harbour Notaries")

	// A notary who is struck off between the two approvals no longer counts.
	v = r.start(s, byNotary)
	r.reviewer.Post(step("notarised-approve"), finding).Expect(200)
	r.admin.Send(http.MethodDelete, "/v1/admin/notaries/"+notary.ID.String(), nil).Expect(200)
	r.secondReviewer.Post(step("notarised-co-approve"), nil).ExpectError(422, "SID_NOTARY_NOT_LISTED")
}
