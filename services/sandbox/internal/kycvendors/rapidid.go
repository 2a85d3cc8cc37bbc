package kycvendors

import (
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

type licenceRequest struct{ GivenName, FamilyName, BirthDate, LicenceNumber, CardNumber, StateOfIssue string }

type licenceReply struct {
	VerifyDocumentResult struct {
		ActivityID                                        string `json:"ActivityId"`
		VerificationResultCode, VerificationRequestNumber string
		Errors                                            *licenceErrors `json:",omitempty"`
	}
}

type licenceErrors struct {
	Error struct{ Field, Message, Source string }
}

// rapidIDLicence is not told the expiry date, so like the DVS it confirms an expired licence.
func rapidIDLicence(body licenceRequest, mode switchboard.Mode) (reply licenceReply, status int) {
	if slices.Contains([]string{body.GivenName, body.FamilyName, body.LicenceNumber, body.CardNumber, body.StateOfIssue}, "") ||
		len([]rune(body.GivenName)) > 20 || len([]rune(body.FamilyName)) > 40 || !isDate(time.DateOnly, body.BirthDate) {
		return reply, http.StatusBadRequest
	}
	result := &reply.VerifyDocumentResult
	result.ActivityID, result.VerificationRequestNumber = uuid.NewString(), uuid.NewString()
	switch p := personaOf(body.FamilyName); {
	case p.outage:
		result.VerificationResultCode = "S"
	case mode == Unsure:
		result.VerificationResultCode = "D"
	case p.denied:
		result.VerificationResultCode, result.Errors = "N", &licenceErrors{}
		result.Errors.Error.Field, result.Errors.Error.Message = "LicenceNumber", "No record of "+body.LicenceNumber
	default:
		result.VerificationResultCode = "Y"
	}
	return reply, http.StatusOK
}

type passportRequest struct{ GivenName, FamilyName, DateOfBirth, TravelDocumentNumber, TravelDocumentExpiryDate string }

type passportReply struct {
	Status int           `json:"status"`
	Data   *passportData `json:"data,omitempty"`
}

type passportData struct {
	ResponseCode                string
	RapidID                     string `json:"rapidID"`
	UnmatchedFields, Exceptions []string
}

func rapidIDPassport(body passportRequest, mode switchboard.Mode) (passportReply, int) {
	const layout = "2006/01/02"
	p, reply := personaOf(body.FamilyName), passportReply{Status: http.StatusOK}
	switch {
	case slices.Contains([]string{body.GivenName, body.FamilyName, body.TravelDocumentNumber}, ""),
		!isDate(layout, body.DateOfBirth), !isDate(layout, body.TravelDocumentExpiryDate):
		reply.Status = http.StatusBadRequest
	case p.outage:
		reply.Status = http.StatusServiceUnavailable
	case mode == Unsure:
		reply.Data = &passportData{ResponseCode: "E", RapidID: uuid.NewString(), Exceptions: []string{"The record could not be checked"}}
	default:
		// RapidID's own sample of a pass lists unmatched fields.
		reply.Data = &passportData{ResponseCode: pick(p.denied, "NC", "C"), RapidID: uuid.NewString(), UnmatchedFields: []string{"GivenName"}}
	}
	return reply, reply.Status
}

func isDate(layout, text string) bool {
	_, err := time.Parse(layout, text)
	return err == nil
}
