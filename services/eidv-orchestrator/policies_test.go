package eidvorchestrator_test

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	eidv "github.com/bonafide-trust/bonafide/services/eidv-orchestrator"
)

// The tiers at each band's boundaries are tested in package kyc.
func TestPolicies(t *testing.T) {
	t.Parallel()
	w := start(t)

	t.Run("no route, flag or role reaches VERIFIED without passing", func(t *testing.T) {
		id := w.newParty("NZ")
		mighty := w.Client(w.address, &auth.Principal{Subject: "all-roles", TenantID: w.caller.TenantID, Scopes: auth.Scopes, Roles: auth.Roles})
		wishes := object{"jurisdiction": "NZ", "kyc_status": "VERIFIED", "override": true, "test_mode": true, "skip_liveness": true, "confidence_score": 1}
		body := submission(id, "Spoof")
		for field, value := range wishes {
			body.with(field, value)
		}
		got := checkIn(mighty.With("X-Test-Mode", "true").Post(verifyPath+"?override=true", body))
		assert.Equal(t, "FAILED", got.Status)
		mighty.Send(http.MethodPut, "/kyc/parties/"+id, wishes).Expect(http.StatusOK)
		for _, method := range []string{http.MethodPost, http.MethodPatch, http.MethodDelete} {
			mighty.Send(method, "/kyc/parties/"+id, wishes).Expect(http.StatusMethodNotAllowed)
			mighty.Send(method, "/kyc/checks/"+got.ID, wishes).Expect(http.StatusMethodNotAllowed)
		}
		assert.Equal(t, "FAILED", w.party(id).Status)
	})

	t.Run("the database refuses to change a check, or to verify without one", func(t *testing.T) {
		passed, failed := w.verify(submission(w.newParty("NZ"), "Ngata")), w.verify(submission(w.newParty("NZ"), "Spoof"))
		copyWith := func(changes string) string {
			return `INSERT INTO kyc_checks SELECT (jsonb_populate_record(c, '{"id": "` + uuid.NewString() + `", ` + changes + `}')).* FROM kyc_checks c WHERE id = '` + failed.ID + `'`
		}
		ofFailed, db := ` WHERE party_id = '`+failed.PartyID+`'`, w.DB(eidv.Name)
		for statement, refusal := range map[string]string{
			`UPDATE kyc_checks SET trace_id = ''`: "append-only",
			`DELETE FROM kyc_checks`:              "append-only",
			`TRUNCATE kyc_checks CASCADE`:         "append-only",

			copyWith(`"score": 1.01`):                                                      "kyc_checks_score_check",
			copyWith(`"check_type": "MANUAL"`):                                             "kyc_checks_check_type_check",
			copyWith(`"status": "APPROVED", "failure_reason": ""`):                         "kyc_checks_status_check",
			copyWith(`"failure_reason": ""`):                                               "reasons_fit_the_status",
			copyWith(`"status": "VERIFIED", "failure_reason": ""`):                         "verified_has_passed",
			copyWith(`"status": "VERIFIED", "failure_reason": "", "liveness_score": null`): "verified_has_passed",

			`UPDATE identity_documents SET document_type = 'LIBRARY_CARD'`:                                         "identity_documents_document_type_check",
			`UPDATE customer_relationships SET kyc_status = 'VERIFIED'` + ofFailed:                                 "status_is_that_of_the_check",
			`UPDATE customer_relationships SET kyc_status = 'VERIFIED', check_id = NULL` + ofFailed:                "status_needs_a_check",
			`UPDATE customer_relationships SET kyc_status = 'VERIFIED', check_id = '` + passed.ID + `'` + ofFailed: "violates",
		} {
			_, err := db.Exec(t.Context(), statement)
			assert.ErrorContains(t, err, refusal, statement)
		}
		// Audit queries select on these constants. The source means eidv-orchestrator; docs/eidv.md has the rule behind each policy label.
		assert.Equal(t, 1, w.Count(`SELECT count(*) FROM eidv_orchestrator.kyc_checks WHERE id = $1 AND check_type = 'INITIAL_EIDV'
			AND check_source = 'MOD-009' AND policy_refs = '["AML-003", "AML-002", "PRI-001", "CON-001"]'`, passed.ID))
	})

	t.Run("data beyond the purpose is dropped, and the rest is sealed", func(t *testing.T) {
		located := slices.Insert(slices.Clone(smallJPEG), 2, []byte("\xff\xe1\x00\x12Exif\x00\x00GPS-SECRET")...)
		w.tap.take()
		var last check
		for _, jurisdiction := range []string{"NZ", "AU"} {
			last = w.verify(submission(w.newParty(jurisdiction), "Whakatane").with("ethnicity", "Beyondpurpose").with("document.mrz", "Beyondpurpose").
				with("document.image_base64", base64.StdEncoding.EncodeToString(located)))
		}
		w.deadLetter(w.stranded(w.newParty("NZ"), "Whakatane"))
		w.published(events.VerificationCompleted, "")

		told := map[string][]string{}
		for _, call := range w.tap.take() {
			for _, detail := range []string{"Whakatane", "LZ918273", "Tinakori", "CARD55512Z", "Beyondpurpose", "GPS-SECRET", "image/jpeg"} {
				if bytes.Contains(call.body, []byte(detail)) && !slices.Contains(told[call.slot], detail) {
					told[call.slot] = append(told[call.slot], detail)
				}
			}
		}
		assert.Equal(t, map[string][]string{
			"onfido-primary": {"Whakatane", "image/jpeg"},
			"dia":            {"Whakatane", "LZ918273"}, "dvs": {"Whakatane", "LZ918273"},
			"centrix": {"Whakatane", "Tinakori"}, "equifax": {"Whakatane", "Tinakori"},
		}, told)

		assert.JSONEq(t, `{
			"customer": {"first_name": "Marama", "last_name": "Whakatane", "date_of_birth": "1987-04-23"},
			"document": {"type": "PASSPORT", "issuing_country": "AU", "number": "LZ918273", "expiry_date": "2099-01-31"},
			"verification_method": "DVS", "retention_delete_at": "`+w.Clock.Now().AddDate(7, 0, 0).Format("2006-01-02T15:04:05.000Z")+`",
			"images_delete_at": "`+w.Clock.Now().AddDate(7, 0, 0).Format("2006-01-02T15:04:05.000Z")+`",
			"image_base64": "`+base64.StdEncoding.EncodeToString(smallJPEG)+`"
		}`, string(w.compliance().Get("/kyc/admin/checks/"+last.ID+"/document").Expect(http.StatusOK).Body))
		assert.Contains(t, w.Logs(), `"actor":"officer"`)
		assert.Equal(t, 1, w.Count(`SELECT count(*) FROM eidv_orchestrator.held_selfies`), "only the stranded check's")
		w.AssertNowhere("Marama", "Whakatane", "1987-04-23", "LZ918273", "Tinakori", "Thorndon", "Beyondpurpose", "GPS-SECRET",
			string(smallJPEG[:40]), base64.StdEncoding.EncodeToString(smallJPEG)[:40])
	})

	t.Run("the same answers give the same outcome to anyone", func(t *testing.T) {
		var bodies []object
		for _, person := range [][4]string{
			{"Māui", "Pōmare", "1931-01-01", "RD 2, Ruatōria"}, {"Siobhán", "O’Brien-D'Arcy", "2008-02-29", "PO Box 9"},
			{"", "Sukarno", "06/06/1961", "Flat 3, 12 Cuba Street"}, {"伟", "王", "1990-10-10", "1 Remuera Rd"},
			{"Mele Lose Tupoumoheofo Kalolaine", "Faʻafetai", "3 Mar 1975", "88 Ōtara Road"}, {`Bob "<b>"`, "Tables; %s", "1999-09-09", "1 <Main> St"},
		} {
			for _, jurisdiction := range []string{"NZ", "AU"} {
				bodies = append(bodies, submission(w.newParty(jurisdiction), person[1]).with("document.type", "drivers_license").
					with("first_name", person[0]).with("date_of_birth", person[2]).with("address.line1", person[3]))
			}
		}
		for i, reply := range together(len(bodies), func(i int) *testenv.Response { return w.tenant.Post(verifyPath, bodies[i]) }) {
			assert.Equal(t, verdict{"VERIFIED", "STANDARD", "", 1, false}, checkIn(reply).verdict(), bodies[i]["last_name"])
		}
	})
}

func TestComplianceAndRetention(t *testing.T) {
	t.Parallel()
	w := start(t)
	submit := func(party, lastName string) string {
		defer w.Clock.Advance(time.Hour)
		return w.verify(submission(party, lastName)).ID
	}
	began, mended := w.Clock.Now(), w.newParty("NZ")
	clean, flagged, low := submit(w.newParty("NZ"), "Ngata"), submit(w.newParty("AU"), "Eighty"), submit(w.newParty("NZ"), "Sixty")
	stranded := submit(w.newParty("NZ"), "Outage")
	submit(mended, "Sixty")
	failed := submit(mended, "Thirty")

	list := func(path string) (ids []string) {
		for cursor := ""; ; {
			page := testenv.Decode[rest.Page[check]](w.compliance().Get("/kyc/admin/checks/" + path + "&limit=1&cursor=" + cursor).Expect(http.StatusOK))
			for _, item := range page.Items {
				ids = append(ids, item.ID)
			}
			if cursor = page.NextCursor; cursor == "" {
				return ids
			}
		}
	}
	assert.Equal(t, []string{low, stranded}, list("pending?tenant_id="+w.caller.TenantID.String()))
	assert.Empty(t, list("pending?tenant_id="+uuid.NewString()))
	assert.Empty(t, list("expiring?"))
	assert.Equal(t, []string{flagged, low, stranded, clean}, list("expiring?within_days=1200"))
	w.Clock.Advance(340 * 24 * time.Hour)
	assert.Equal(t, []string{flagged, low, stranded}, list("expiring?"))
	w.compliance().Get("/kyc/admin/checks/expiring?within_days=soon").ExpectError(http.StatusUnprocessableEntity, "VALIDATION_FAILURE")

	due := began.AddDate(7, 0, 0)
	assert.Equal(t, [2]int{6, 6}, w.keptAt(due.Add(-time.Second)))
	assert.Equal(t, [2]int{5, 5}, w.keptAt(due))
	assert.Equal(t, [2]int{0, 0}, w.keptAt(due.AddDate(0, 0, 2)))
	w.compliance().Get("/kyc/admin/checks/"+failed+"/document").ExpectError(http.StatusNotFound, "NOT_FOUND")
	assert.Equal(t, "FAILED", checkIn(w.compliance().Get("/kyc/checks/"+failed)).Status)
}
