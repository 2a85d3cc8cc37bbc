package provider_test

import (
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider/dojah"
)

func FuzzSmileIDReply(f *testing.F) {
	fuzzReplies(f, smile, []provider.Query{bvn},
		signed+`"ResultCode": "1012", "FullName": "Eze Ngozi", "DOB": "1993-06-10", "Gender": "F", "IDNumber": "`+number+`",
			"FullData": {"FirstName": "Ngozi", "first_name": "Amaka", "surname": "Eze", "OtherNames": "N/A"}}`,
		signed+`"ResultCode": 1013, "ResultText": "`+number+` is not found"}`,
		`{"code": "2413", "error": "`+number+` is invalid"}`,
	)
}

func FuzzDojahReply(f *testing.F) {
	fuzzReplies(f, func(endpoint provider.Endpoint) provider.Adapter { return dojah.Adapter{Endpoint: endpoint} },
		[]provider.Query{bvn, {Country: "NG", Topic: country.Liveness}, {Country: "NG", Topic: country.FaceMatch}},
		`{"entity": {"bvn": "`+number+`", "first_name": "NGOZI", "last_name": "EZE", "date_of_birth": "10-Jun-1993", "gender": "Female"}}`,
		`{"entity": {"personal_details": {"full_name": "Ngozi Amaka", "surname": "Eze", "dob": 19930610, "id_blocked": "YES"}}}`,
		`{"entity": {"liveness": {"liveness_check": true, "liveness_probability": 0.98}, "face": {"face_detected": true, "multiface_detected": false}}}`,
		`{"entity": {"selfie": {"match": false, "confidence_value": 12.5}}}`,
		`{"error": "`+number+` is not found"}`,
		`{"entity": {"first_name": "Ngozi", "last_name": "Eze", "living_status": "ALIVE", "watch_listed": false, "date_of_death": null}}`,
		`{"error": {"message": "Invalid BVN"}, "message": "`+number+`"}`,
	)
}

func fuzzReplies(f *testing.F, adapter func(provider.Endpoint) provider.Adapter, queries []provider.Query, seeds ...string) {
	seeded.Fuzz(f, seeds, func(t *testing.T, reply string) {
		for _, status := range []int{http.StatusOK, http.StatusBadRequest, http.StatusNotFound} {
			vendor := adapter(provider.Endpoint{Client: seeded.Answering(status, reply), URL: "http://vendor.invalid", Account: "001", Key: "test-key"})
			for _, query := range queries {
				answer, err := vendor.Ask(t.Context(), query)
				again, _ := vendor.Ask(t.Context(), query)
				require.Equal(t, answer, again, "one reply was read in two ways")
				switch {
				case err != nil:
					require.Zero(t, answer)
					require.NotEqual(t, provider.Unreachable, provider.CauseOf(err))
					require.NotRegexp(t, `(?i)\d{5}|ngozi`, err.Error())
				case answer.Outcome != provider.Found:
					require.NotEmpty(t, answer.Outcome)
					require.Equal(t, provider.Answer{Outcome: answer.Outcome}, answer)
				default:
					require.Equal(t, http.StatusOK, status)
					require.InDelta(t, 0.5, answer.Face.Score, 0.5)
					require.Equal(t, query.Topic.IsBiometric(), strings.TrimSpace(answer.Profile.FullName) == "")
					require.True(t, utf8.ValidString(answer.Profile.FullName))
					require.Regexp(t, `^(\d{4}-\d\d-\d\d)?$`, answer.Profile.DateOfBirth)
					require.Contains(t, []string{"", "male", "female"}, answer.Profile.Gender)
				}
			}
		}
	})
}
