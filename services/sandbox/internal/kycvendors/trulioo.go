package kycvendors

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

func truliooToken(w http.ResponseWriter, r *http.Request) error {
	if r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "napi.api" || r.FormValue("client_secret") != Token {
		return rest.JSON(w, http.StatusBadRequest, map[string]string{"error": "invalid_client"})
	}
	return rest.JSON(w, http.StatusOK, struct {
		AccessToken string `json:"access_token"`
		ExpiresIn   int    `json:"expires_in"`
	}{Token, 1800})
}

type truliooRequest struct {
	PackageID   string `json:"PackageId"`
	CountryCode string
	DataFields  struct {
		PersonInfo struct {
			FirstSurName string
			YearOfBirth  int
		}
		Location                *struct{}
		Passport, DriverLicence *struct{}
		CountrySpecific         map[string]map[string]string
	}
}

type truliooReply struct {
	TransactionID, CountryCode string
	Errors                     []truliooError
	Record                     struct {
		RecordStatus      string
		Errors            []truliooError
		DatasourceResults []truliooSource
	}
}

type truliooSource struct {
	DatasourceName   string
	DatasourceFields []truliooField
	Errors           []truliooError
}

type (
	truliooField struct{ FieldName, Status string }
	truliooError struct{ Code, Message string }
)

// truliooVerify plays an issuer when it is given a document, and otherwise a bureau.
func truliooVerify(body truliooRequest, mode switchboard.Mode) (reply truliooReply, status int) {
	fields := body.DataFields
	if body.PackageID == "" || fields.PersonInfo.FirstSurName == "" || fields.PersonInfo.YearOfBirth == 0 {
		return reply, http.StatusBadRequest
	}
	p, source, matched := personaOf(fields.PersonInfo.FirstSurName), truliooSource{DatasourceName: "Sandbox"}, false
	report := func(match bool, names ...string) {
		matched = matched || match
		for _, name := range names {
			source.DatasourceFields = append(source.DatasourceFields, truliooField{name, pick(match, "match", "nomatch")})
		}
	}
	licenceNeeds := pick(body.CountryCode == "NZ", "DriverLicenceVersionNumber", "DriverLicenceCardNumber")
	switch {
	case p.outage:
		source.Errors = []truliooError{{"1002", "Datasource unavailable"}}
	case mode == Misconfigured:
		reply.Record.Errors = []truliooError{{"1006", "Unrecognized field name"}}
	case mode == Unsure:
		source.Errors = []truliooError{{"1008", "Invalid field format"}}
	case fields.Passport != nil:
		report(!p.denied, "FirstGivenName", "FirstSurName", "PassportNumber")
	case fields.DriverLicence != nil && fields.CountrySpecific[body.CountryCode][licenceNeeds] == "":
		source.Errors = []truliooError{{"1001", "Missing required field: " + licenceNeeds}}
	case fields.DriverLicence != nil:
		report(!p.denied, "FirstGivenName", "FirstSurName", "DriverLicenceNumber")
	default:
		family, given, birth, address := p.bureau()
		report(family, "FirstSurName")
		report(given, "FirstGivenName")
		report(birth, "DayOfBirth", "MonthOfBirth", "YearOfBirth")
		report(address && fields.Location != nil, "Address1", "PostalCode")
	}
	source.DatasourceFields = append(source.DatasourceFields, truliooField{"MiddleName", "missing"})
	reply.TransactionID, reply.CountryCode = uuid.NewString(), body.CountryCode
	reply.Record.RecordStatus, reply.Record.DatasourceResults = pick(matched, "match", "nomatch"), []truliooSource{source}
	return reply, http.StatusOK
}
