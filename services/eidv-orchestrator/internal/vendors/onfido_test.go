package vendors

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

const (
	clearDocument  = `{"name": "document", "status": "complete", "result": "clear", "sub_result": "clear"}`
	clearWatchlist = `{"name": "watchlist_standard", "status": "complete", "result": "clear"}`
	clearFace      = `{"name": "facial_similarity_photo_fully_auto", "status": "complete", "result": "clear", "sub_result": null, "breakdown": {
		"face_comparison": {"breakdown": {"face_match": {"result":"clear", "properties": {"score": 0.6512, "document_id": "d"}}}},
		"visual_authenticity": {"breakdown": {"spoofing_detection": {"properties": {"score": 0.9512}}}}}}`
)

func reportsOf(each ...string) string { return `{"reports": [` + strings.Join(each, ",") + `]}` }

func edit(report, from, to string) string { return strings.Replace(report, from, to, 1) }

func examine(ctx context.Context, t *testing.T, replies ...string) (kyc.Biometrics, OrderState, error) {
	var order Order
	onfido := NewOnfido(NewClient(), script(t, replies...).Endpoint)
	require.NoError(t, onfido.Place(t.Context(), nzPassport, &order))
	found, err := onfido.Await(ctx, nzPassport, &order)
	return found, order.State, err
}

func findingsIn(t *testing.T, q Question, reports ...string) kyc.Biometrics {
	var reply onfidoReports
	require.NoError(t, json.Unmarshal([]byte(reportsOf(reports...)), &reply))
	return reply.findings(q)
}

func withAllElseConfirmed(found kyc.Biometrics) kyc.Outcome {
	bureau := &kyc.BureauMatch{GivenName: true, FamilyName: true, DateOfBirth: true, Address: true}
	return kyc.Decide(kyc.Evidence{Issuer: kyc.Confirmed, Biometrics: found, Bureau: bureau})
}

func TestOnfidoNeverReadsAnAbsentResultAsAPass(t *testing.T) {
	t.Parallel()
	const document, face, watchlist = clearDocument, clearFace, clearWatchlist
	unfinished := reportsOf(document, face, edit(watchlist, "complete", "awaiting_approval"))
	found, state, err := examine(t.Context(), t, reportsOf(), "503", unfinished, reportsOf(document, face, watchlist))
	require.NoError(t, err)
	assert.Equal(t, Finished, state)
	assert.Equal(t, kyc.Biometrics{Image: kyc.ImageClear, Face: &kyc.Face{Spoofing: 0.9512, Matched: true}, Watchlist: kyc.NotListed}, found)

	for _, reply := range []string{
		reportsOf(edit(document, `"sub_result"`, `"other"`), face, watchlist),
		reportsOf(edit(document, `"result"`, `"other"`), face, watchlist),
		reportsOf(document, edit(face, `"result"`, `"other"`), watchlist),
		reportsOf(document, edit(face, "0.9512", "null"), watchlist),
		reportsOf(document, edit(face, "0.9512", "95.12"), watchlist),
		reportsOf(document, edit(face, "complete", "withdrawn"), watchlist),
		reportsOf(document, face, edit(watchlist, `"clear"`, "null")),
		reportsOf(document, face, edit(watchlist, "clear", "unidentified")),
		"404", "410",
	} {
		_, state, err := examine(t.Context(), t, reply)
		assert.ErrorIs(t, err, ErrUnusable, reply)
		assert.Equal(t, Void, state, reply)
	}

	for reply, want := range map[string]kyc.FailureReason{
		reportsOf(document, edit(face, "clear", "consider"), watchlist):                                      kyc.BiometricMismatch,
		reportsOf(document, edit(edit(face, "clear", "consider"), "0.9512", "null"), watchlist):              kyc.BiometricMismatch,
		reportsOf(document, edit(face, `"result":"clear"`, `"result":"consider"`), watchlist):                kyc.BiometricMismatch,
		reportsOf(document, edit(face, "0.9512", "0.9199"), watchlist):                                       kyc.BiometricMismatch,
		reportsOf(edit(document, `"clear"}`, `"rejected"}`), edit(face, "complete", "cancelled"), watchlist): kyc.DocumentRejected,
		reportsOf(document, edit(face, "complete", "withdrawn"), edit(watchlist, "clear", "consider")):       kyc.WatchlistHit,
	} {
		found, _, err := examine(t.Context(), t, reply)
		require.NoError(t, err, reply)
		assert.Equal(t, want, kyc.Decide(kyc.Evidence{Biometrics: found}).FailureReason, reply)
	}

	found, _, _ = examine(t.Context(), t, reportsOf(edit(watchlist, "clear", "consider")), "404")
	assert.Equal(t, kyc.Listed, found.Watchlist, "a hit outlasts a poll that fails for good")

	_, state, err = examine(t.Context(), t, "401")
	assert.ErrorIs(t, err, ErrUnusable)
	assert.Equal(t, Unfinished, state, "a check outlasts a wrong token")

	ctx, cancel := context.WithTimeout(t.Context(), 500*time.Millisecond)
	defer cancel()
	found, state, _ = examine(ctx, t, unfinished)
	assert.False(t, found.Conclusive())
	assert.Equal(t, Unfinished, state)
}

func TestOnfidosVerdictOnTheMatchCountsAndItsScoreDoesNot(t *testing.T) {
	t.Parallel()
	for _, score := range []string{"0.6512", "0.01", "65.12", "null"} {
		outcome := withAllElseConfirmed(findingsIn(t, nzPassport, clearDocument, edit(clearFace, "0.6512", score), clearWatchlist))
		assert.Equal(t, kyc.Verified, outcome.Status, score)
	}
	mismatch := edit(edit(edit(clearFace, "0.6512", "0.99"), `"result":"clear"`, `"result":"consider"`), "clear", "consider")
	assert.Zero(t, *withAllElseConfirmed(findingsIn(t, nzPassport, clearDocument, mismatch, clearWatchlist)).Scores.Liveness)
}

// flagged returns a document report in which the test at a path, and each above it, has failed.
func flagged(subResult, path string) string {
	names := strings.Split(path, ".")
	test := `{"result": "consider", "properties": {}}`
	if len(names) == 3 {
		test, names = `{"result": "consider", "properties": {"another": "clear", "`+names[2]+`": "consider"}}`, names[:2]
	}
	if len(names) == 2 {
		test = `{"result": "consider", "breakdown": {"untested": {"result": null}, "` + names[1] + `": ` + test + `}}`
	}
	return `{"name": "document", "status": "complete", "result": "consider", "sub_result": "` + subResult + `",
		"breakdown": {"age_validation": {"result": "clear"}, "` + names[0] + `": ` + test + `}}`
}

func TestOnlyAPoorPictureIsAHarmlessCaution(t *testing.T) {
	t.Parallel()
	const quality, original = "image_integrity.conclusive_document_quality", "visual_authenticity.original_document_present"
	for want, paths := range map[kyc.ImageVerdict][]string{
		kyc.ImageCaution: {
			"image_integrity.colour_picture", quality, quality + ".missing_back", quality + ".obscured_data_points",
			quality + ".obscured_security_features", "data_consistency.multiple_data_sources_present",
		},
		kyc.ImageSuspected: {
			quality + ".corner_removed", quality + ".punctured_document", quality + ".digital_document",
			quality + ".abnormal_document_features", quality + ".watermarks_digital_text_overlay", quality + ".not_yet_invented",
			original, original + ".photo_of_screen", original + ".screenshot", original + ".document_on_printed_paper", original + ".scan",
			"visual_authenticity.face_detection", "data_comparison", "data_comparison.last_name", "data_consistency.date_of_expiry",
			"data_validation.expiry_date", "data_validation.mrz", "police_record", "compromised_document.repeat_attempts",
			"issuing_authority.nfc_passive_authentication", "not_yet_invented",
		},
	} {
		for _, path := range paths {
			found := findingsIn(t, nzPassport, flagged("caution", path), clearFace, clearWatchlist)
			assert.Equal(t, want, found.Image, path)
			assert.Equal(t, []string{path}, found.Flags)
			assert.Equal(t, want == kyc.ImageCaution, withAllElseConfirmed(found).Status == kyc.Verified, path)
		}
	}
	assert.Equal(t, kyc.ImageRejected, findingsIn(t, nzPassport, flagged("rejected", "data_comparison")).Image)
	assert.Equal(t, kyc.ImageSuspected, findingsIn(t, nzPassport, flagged("clear", "police_record")).Image)
	assert.Equal(t, []string{"police_record.other"}, findingsIn(t, nzPassport, flagged("suspected", "police_record.Pōmare")).Flags)

	untested := edit(flagged("caution", "image_integrity.colour_picture"), "null", `"unidentified"`)
	assert.Equal(t, kyc.ImageSuspected, findingsIn(t, nzPassport, untested).Image)
}

func TestOnfidoSuspectsADocumentThatIsNotTheOneTyped(t *testing.T) {
	t.Parallel()
	for properties, want := range map[string]kyc.ImageVerdict{
		`{"document_numbers": [{"type": "document_number", "value": "ZZ999999"}]}`:                          kyc.ImageSuspected,
		`{"date_of_birth": "1987-04-24", "document_numbers": [{"value": "AB123456"}]}`:                      kyc.ImageSuspected,
		`{"date_of_birth": "1987-04-23", "document_numbers": [{"value": "042"}, {"value": "ab 123-456<"}]}`: kyc.ImageClear,
		`{"date_of_birth": null, "document_numbers": [{"value": ""}]}`:                                      kyc.ImageClear,
	} {
		found := findingsIn(t, nzPassport, edit(clearDocument, "}", `, "properties": `+properties+`}`), clearFace, clearWatchlist)
		assert.Equal(t, want, found.Image, properties)
		assert.Equal(t, want == kyc.ImageClear, withAllElseConfirmed(found).Status == kyc.Verified, properties)
	}
}

func TestExpiryIsReadFromTheDateAndFromTheFlag(t *testing.T) {
	t.Parallel()
	replay := auLicence
	replay.SubmittedOn, replay.Today = "2030-06-01", "2030-06-10"
	for _, c := range []struct {
		read             string
		flagged, expired bool
	}{
		{`"2030-05-31"`, false, true}, {`"2030-05-31"`, true, true}, {"null", true, true}, {`"2030"`, true, true}, {`"2034-01-01"`, true, true},
		{`"2030-06-01"`, true, false}, {`"2030-06-09"`, true, false}, {`"2034-01-01"`, false, false}, {"null", false, false}, {`""`, false, false},
	} {
		document := clearDocument
		if c.flagged {
			document = flagged("caution", flagExpired)
		}
		document = edit(document, `"status"`, `"properties": {"date_of_expiry": `+c.read+`}, "status"`)
		outcome := withAllElseConfirmed(findingsIn(t, replay, document, clearFace, clearWatchlist))
		assert.Equal(t, c.expired, outcome.FailureReason == kyc.ExpiredDocument, c)
		assert.Equal(t, !c.expired, outcome.Status == kyc.Verified, c)
	}
	early := findingsIn(t, replay, flagged("caution", flagExpired), clearFace)
	assert.Equal(t, kyc.ProviderExhausted, withAllElseConfirmed(early).PendingReason, "the watchlist is yet to be heard")
}

func TestOnlyAValidationErrorIsAboutTheCustomer(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		status statusError
		body   string
		want   error
	}{
		{422, `{"error": {"type": "validation_error", "message": "Pōmare", "fields": {"last_name": ["is invalid"]}}}`, ErrRefused},
		{413, `<html>Too large`, ErrRefused},
		{422, `{"error": {"type": "missing_billing_info", "message": "Pōmare", "fields": {}}}`, ErrUnusable},
		{400, `{"error": {"type": "bad_request"}}`, ErrUnusable},
		{403, `{"error": {"type": "account_disabled"}}`, ErrUnusable},
		{429, `{"error": {"type": "rate_limit"}}`, ErrUnavailable},
	} {
		_, err := created(onfidoObject{}, replyError{c.status, []byte(c.body)})
		assert.ErrorIs(t, err, c.want, c.body)
		assert.Equal(t, errors.Is(c.want, ErrRefused), errors.Is(err, ErrRefused), c.body)
		assert.NotContains(t, err.Error(), "Pōmare")
	}
}
