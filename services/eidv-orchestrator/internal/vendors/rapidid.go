package vendors

import (
	"context"
	"fmt"
	"net/http"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// RapidID is a gateway to the DVS and the DIA.
type RapidID struct{ wire wire }

// NewRapidID returns the adapter.
func NewRapidID(client *http.Client, endpoint Endpoint) *RapidID {
	return &RapidID{wire{client, endpoint.URL, "token", endpoint.Token.Reveal()}}
}

// Covers takes the two documents whose routes RapidID publishes.
func (*RapidID) Covers(route kyc.Route) bool {
	return route == kyc.Route{Jurisdiction: kyc.AU, Type: kyc.Licence} || route == kyc.Route{Jurisdiction: kyc.NZ, Type: kyc.Passport}
}

// Confirm asks the document's issuer.
func (r *RapidID) Confirm(ctx context.Context, q Question) (Answer[kyc.IssuerVerdict], error) {
	if q.Jurisdiction == kyc.AU {
		return r.confirmLicence(ctx, q.Customer, q.Document)
	}
	return r.confirmPassport(ctx, q.Customer, q.Document)
}

func (r *RapidID) confirmLicence(ctx context.Context, customer kyc.Customer, licence kyc.Document) (answer Answer[kyc.IssuerVerdict], err error) {
	const maxGiven, maxFamily = 20, 40
	type request struct {
		GivenName                               string
		MiddleName                              string `json:",omitempty"`
		FamilyName                              string
		BirthDate                               kyc.Date
		LicenceNumber, CardNumber, StateOfIssue string
	}
	type response struct {
		VerifyDocumentResult struct{ VerificationResultCode, VerificationRequestNumber scalar }
	}
	reply, err := postJSON[response](ctx, r.wire, "/dvs/v1/driverLicence", request{
		GivenName: truncate(givenName(customer), maxGiven), MiddleName: truncate(customer.MiddleName, maxGiven), FamilyName: truncate(customer.LastName, maxFamily),
		BirthDate: customer.DateOfBirth, LicenceNumber: licence.Number, CardNumber: licence.CardNumber, StateOfIssue: licence.State,
	})
	if err != nil {
		return answer, err
	}
	result := reply.VerifyDocumentResult
	return verdictOf(result.VerificationResultCode, result.VerificationRequestNumber, "S",
		map[scalar]kyc.IssuerVerdict{"Y": kyc.Confirmed, "N": kyc.Denied, "D": kyc.CannotSay})
}

func (r *RapidID) confirmPassport(ctx context.Context, customer kyc.Customer, passport kyc.Document) (answer Answer[kyc.IssuerVerdict], err error) {
	const layout = "2006/01/02"
	type request struct{ GivenName, FamilyName, DateOfBirth, TravelDocumentNumber, TravelDocumentExpiryDate string }
	// A passing reply can list unmatched fields too, so only the code counts.
	type response struct {
		Data struct {
			ResponseCode scalar
			RapidID      scalar `json:"rapidID"`
		} `json:"data"`
	}
	reply, err := postJSON[response](ctx, r.wire, "/infolog/dia/passportValidation", request{
		GivenName: givenName(customer), FamilyName: customer.LastName, DateOfBirth: customer.DateOfBirth.Time().Format(layout),
		TravelDocumentNumber: passport.Number, TravelDocumentExpiryDate: passport.ExpiryDate.Time().Format(layout),
	})
	if err != nil {
		return answer, err
	}
	return verdictOf(reply.Data.ResponseCode, reply.Data.RapidID, "",
		map[scalar]kyc.IssuerVerdict{"C": kyc.Confirmed, "NC": kyc.Denied, "E": kyc.CannotSay})
}

// verdictOf takes a code that it does not know for a failure, never for a denial.
func verdictOf(code, ref, outage scalar, verdicts map[scalar]kyc.IssuerVerdict) (Answer[kyc.IssuerVerdict], error) {
	answer := Answer[kyc.IssuerVerdict]{Finding: verdicts[code], Ref: reference(ref)}
	switch {
	case answer.Finding != "":
		return answer, nil
	case code != "" && code == outage:
		return answer, fmt.Errorf("%w: the source is down", ErrUnavailable)
	}
	return answer, fmt.Errorf("%w: the result code is unknown", ErrUnusable)
}

func truncate(text string, chars int) string {
	runes := []rune(text)
	return string(runes[:min(len(runes), chars)])
}
