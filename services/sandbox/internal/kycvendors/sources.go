package kycvendors

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

// RegisterSource adds RapidID's API, Trulioo's and the bridge under base. Their
// HTTP errors are the sandbox's own: neither vendor publishes its.
func RegisterSource(router *rest.Router, base string, slot *switchboard.Slot, log *slog.Logger) {
	guard := func(pattern, header, credential string, handler http.Handler) {
		router.HandlePublic("POST "+base+pattern, slot.Guard(`{"code":"unavailable"}`, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get(header) != credential {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			handler.ServeHTTP(w, r)
		})))
	}
	guard("/dvs/v1/driverLicence", "token", Token, answer(rapidIDLicence))
	guard("/infolog/dia/passportValidation", "token", Token, answer(rapidIDPassport))
	guard("/v3/verifications/verify", "Authorization", "Bearer "+Token, answer(truliooVerify))
	router.HandlePublic("POST "+base+"/connect/token", truliooToken)
	path, handler := bridgev1connect.NewEidvBridgeServiceHandler(bridge{}, rest.RPCOptions(log, rest.DefaultBodyBytes))
	guard(path, "Authorization", "Bearer "+Token, http.StripPrefix(base, handler))
}

// answer serves a function that gives an HTTP status with its reply.
func answer[Body, Reply any](respond func(Body) (Reply, int)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var body Body
		if json.NewDecoder(r.Body).Decode(&body) != nil {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		reply, status := respond(body)
		_ = rest.JSON(w, status, reply)
	}
}

type licenceRequest struct{ GivenName, FamilyName, BirthDate, LicenceNumber, CardNumber, StateOfIssue string }

func rapidIDLicence(body licenceRequest) (map[string]map[string]string, int) {
	if slices.Contains([]string{body.GivenName, body.FamilyName, body.LicenceNumber, body.CardNumber, body.StateOfIssue}, "") ||
		len([]rune(body.GivenName)) > 20 || len([]rune(body.FamilyName)) > 40 || !isDate(time.DateOnly, body.BirthDate) {
		return nil, http.StatusBadRequest
	}
	p := personaOf(body.FamilyName)
	return map[string]map[string]string{"VerifyDocumentResult": {
		"VerificationResultCode": pick(p.outage, "S", pick(p.denied, "N", "Y")), "VerificationRequestNumber": uuid.NewString(),
	}}, http.StatusOK
}

type passportRequest struct{ GivenName, FamilyName, DateOfBirth, TravelDocumentNumber, TravelDocumentExpiryDate string }

type passportReply struct {
	Status int               `json:"status"`
	Data   map[string]string `json:"data,omitempty"`
}

func rapidIDPassport(body passportRequest) (passportReply, int) {
	const layout = "2006/01/02"
	p, reply := personaOf(body.FamilyName), passportReply{Status: http.StatusOK}
	switch {
	case slices.Contains([]string{body.GivenName, body.FamilyName, body.TravelDocumentNumber}, "") || !isDate(layout, body.DateOfBirth) || !isDate(layout, body.TravelDocumentExpiryDate):
		reply.Status = http.StatusBadRequest
	case p.outage:
		reply.Status = http.StatusServiceUnavailable
	default:
		reply.Data = map[string]string{"ResponseCode": pick(p.denied, "NC", "C"), "rapidID": uuid.NewString()}
	}
	return reply, reply.Status
}

func isDate(layout, text string) bool {
	_, err := time.Parse(layout, text)
	return err == nil
}
