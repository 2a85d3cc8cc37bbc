package vendors

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Trulioo's error codes.
const (
	truliooProviderError     = "1000"
	truliooMissingField      = "1001"
	truliooSourceUnavailable = "1002"
	truliooSourceError       = "1003"
	truliooStateNotSupported = "1004"
	truliooMissingConsent    = "1005"
	truliooUnknownField      = "1006"
	truliooUnknownConsent    = "1007"
	truliooInvalidFormat     = "1008"
	truliooTimeout           = "1010"
	truliooUnknownError      = "2000"
)

// customerFields are those that we send only if the customer gave them.
var customerFields = []string{"MiddleName", "UnitNumber", "BuildingNumber", "StreetName", "StreetType", "Suburb", "StateProvinceCode"}

type truliooReply struct {
	TransactionID string
	Errors        []truliooError
	Record        struct {
		RecordStatus      string
		Errors            []truliooError
		DatasourceResults []truliooSource
	}
}

type truliooSource struct {
	DatasourceFields []truliooField
	Errors           []truliooError
}

type truliooField struct{ FieldName, Status string }

type truliooError struct {
	Code scalar
	// Message may repeat the customer's details, so it is never logged.
	Message string
}

// matches reports whether one source matched all the fields.
func (r truliooReply) matches(fields ...string) bool {
	return slices.ContainsFunc(r.Record.DatasourceResults, func(source truliooSource) bool {
		unmatched := func(name string) bool { return !slices.Contains(source.DatasourceFields, truliooField{name, "match"}) }
		return !slices.ContainsFunc(fields, unmatched)
	})
}

func (r truliooReply) documentMatches() bool {
	return r.matches("PassportNumber") || r.matches("DriverLicenceNumber")
}

// anyFieldDiffers leaves out the fields that a source does not hold, which are "missing".
func (r truliooReply) anyFieldDiffers() bool {
	return slices.ContainsFunc(r.Record.DatasourceResults, func(source truliooSource) bool {
		return slices.ContainsFunc(source.DatasourceFields, func(field truliooField) bool { return field.Status == "nomatch" })
	})
}

// ignoredAField means that a match may have been made without a licence's version or
// card number, which are all that tell a lost card from its replacement.
func (r truliooReply) ignoredAField() bool {
	return slices.ContainsFunc(r.errors(), func(e truliooError) bool { return e.Code == truliooUnknownField })
}

func (r truliooReply) errors() []truliooError {
	all := slices.Concat(r.Errors, r.Record.Errors)
	for _, source := range r.Record.DatasourceResults {
		all = append(all, source.Errors...)
	}
	return all
}

// fault returns why the reply's lack of a match cannot be believed, or nil. An outage
// comes before a fault of ours, and that before a fault in the customer's details.
func (r truliooReply) fault() error {
	var ours, customers error
	for _, e := range r.errors() {
		switch e.Code {
		case truliooProviderError, truliooSourceUnavailable, truliooSourceError, truliooTimeout, truliooUnknownError:
			return fmt.Errorf("%w: the source gave error %s", ErrUnavailable, e.Code)
		case truliooStateNotSupported, truliooInvalidFormat:
			customers = fmt.Errorf("%w: the source gave error %s", ErrRefused, e.Code)
		case truliooMissingField:
			if _, field, _ := strings.Cut(e.Message, ":"); slices.Contains(customerFields, strings.TrimSpace(field)) {
				customers = fmt.Errorf("%w: the source needs %s", ErrRefused, strings.TrimSpace(field))
			} else {
				ours = fmt.Errorf("%w: error %s: the package needs a field that this adapter does not send", ErrUnusable, e.Code)
			}
		case truliooUnknownField:
			ours = fmt.Errorf("%w: error %s: the package does not know a field that this adapter sends", ErrUnusable, e.Code)
		case truliooMissingConsent, truliooUnknownConsent:
			ours = fmt.Errorf("%w: error %s: check the adapter's consents", ErrUnusable, e.Code)
		default:
			// Only a number is logged: anything else might be the customer's.
			number, _ := strconv.ParseUint(string(e.Code), 10, 16)
			ours = fmt.Errorf("%w: the source gave error %d", ErrUnusable, number)
		}
	}
	if fault := cmp.Or(ours, customers); fault != nil {
		return fault
	}
	if status := r.Record.RecordStatus; len(r.Record.DatasourceResults) == 0 || status != "match" && status != "nomatch" {
		return fmt.Errorf("%w: no source gave a result", ErrUnusable)
	}
	return nil
}
