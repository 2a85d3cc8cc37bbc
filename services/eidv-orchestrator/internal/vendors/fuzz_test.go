package vendors

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

func FuzzIssuerReply(f *testing.F) {
	seeded.Fuzz(f, []string{
		`{"VerifyDocumentResult": {"VerificationResultCode": "Y", "VerificationRequestNumber": "7c1f-22"}}`,
		`{"data": {"ResponseCode": "NC", "UnmatchedFields": ["Pōmare"], "rapidID": 7}}`,
		`{"TransactionID": "a0fae696", "Errors": [{"Code": 1004, "Message": "Pōmare"}], "Record": {"RecordStatus": "nomatch", "DatasourceResults": [{}]}}`,
		truliooRecord("match", "", "PassportNumber", "DriverLicenceNumber", "FirstSurName"),
	}, func(t *testing.T, reply string) {
		const url = "http://vendor.invalid"
		client := seeded.Answering(http.StatusOK, reply)
		trulioo := NewTrulioo(client, TruliooConfig{URL: url})
		trulioo.token.Store(&oauth2.Token{AccessToken: "t"})
		for _, issuer := range []Issuer{NewRapidID(client, Endpoint{URL: url}), trulioo} {
			for _, q := range []Question{nzPassport, auLicence} {
				answer, err := issuer.Confirm(t.Context(), q)
				require.Equal(t, err != nil, answer.Finding == "")
				requireKeepable(t, answer.Ref, err)
				if answer.Finding == kyc.Confirmed && !strings.Contains(reply, `\`) {
					require.Regexp(t, `"(Y|C|match)"`, reply)
				}
			}
		}
		answer, err := trulioo.Match(t.Context(), nzPassport)
		require.False(t, err != nil && answer.Finding != kyc.BureauMatch{})
		requireKeepable(t, answer.Ref, err)
	})
}

// requireKeepable checks what goes into a check, which is kept for ever, or into the log.
func requireKeepable(t *testing.T, ref string, err error) {
	require.Regexp(t, `^[!-~]{0,128}$`, ref)
	if err != nil {
		require.True(t, slices.ContainsFunc([]error{ErrUnavailable, ErrUnusable, ErrRefused}, func(kind error) bool { return errors.Is(err, kind) }), err)
		require.NotContains(t, err.Error(), "Pōmare")
	}
}

func FuzzOnfidoReports(f *testing.F) {
	seeded.Fuzz(f, []string{`{"reports": [
		{"name": "document", "status": "complete", "result": "clear", "sub_result": "clear", "breakdown": {"data_comparison": {"result": "clear"}},
			"properties": {"date_of_birth": "1987-04-23", "document_numbers": [{"value": "AB 123456"}]}},
		{"name": "watchlist_standard", "status": "complete", "result": "clear"},
		{"name": "facial_similarity_photo_fully_auto", "status": "complete", "result": "clear", "breakdown": {
			"face_comparison": {"breakdown": {"face_match": {"properties": {"score": 0.95}}}},
			"visual_authenticity": {"breakdown": {"spoofing_detection": {"properties": {"score": 0.99}}}}}}]}`,
		`{"reports": [{"name": "watchlist_standard", "status": "complete", "result": "consider"},
			{"name": "document", "status": "complete", "result": "consider", "sub_result": "rejected"}, {"status": "withdrawn"}]}`,
	}, func(t *testing.T, reply string) {
		var read onfidoReports
		if json.Unmarshal([]byte(reply), &read) != nil {
			return
		}
		found, settled := read.findings(nzPassport), read.settled()
		slices.Reverse(read.Reports)
		reversed := read.findings(nzPassport)
		require.Equal(t, found.Watchlist, reversed.Watchlist, "the order of the reports decided")
		require.Equal(t, found.Image, reversed.Image, "the order of the reports decided")

		for _, flag := range found.Flags {
			require.Regexp(t, `^[a-z_.]+$`, flag)
		}
		if withAllElseConfirmed(found).Status == kyc.Verified {
			require.True(t, settled)
			require.Equal(t, kyc.NotListed, found.Watchlist)
			require.Contains(t, []kyc.ImageVerdict{kyc.ImageClear, kyc.ImageCaution}, found.Image)
			require.True(t, found.Face.Matched && !found.Expired)
			require.True(t, 0.92 <= found.Face.Spoofing && found.Face.Spoofing <= 1, "a score of %v verified", found.Face.Spoofing)
		}
	})
}
