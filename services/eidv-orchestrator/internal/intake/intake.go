// Package intake turns a submission, as it was typed, into a clean claim. What a
// check has no use for is left behind.
package intake

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/internal/personname"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// Details is the text of a submission.
type Details struct {
	FirstName   string
	MiddleName  string
	LastName    string
	DateOfBirth string
	Address     Address
}

// Address is an address as it was typed.
type Address struct {
	Line1    string `json:"line1"`
	Suburb   string `json:"suburb"`
	City     string `json:"city"`
	State    string `json:"state"`
	Postcode Code   `json:"postcode"`
}

// Document is a document's details as they were typed.
type Document struct {
	Type           string
	IssuingCountry string
	Number         Code
	ExpiryDate     string
	Version        Code
	CardNumber     Code
	State          string
}

// Code is text that callers also send as a JSON number.
type Code string

// UnmarshalJSON takes a string or a whole number.
func (c *Code) UnmarshalJSON(encoded []byte) error {
	if isDigits(string(encoded)) {
		*c = Code(encoded)
		return nil
	}
	return json.Unmarshal(encoded, (*string)(c))
}

const (
	maxLineChars = 200
	// New Zealand's clocks are ahead of UTC by up to this much.
	furthestAhead = 13 * time.Hour
	earliestBirth = kyc.Date("1900-01-01")
)

// Claim checks a submission for a party of the given jurisdiction. Its error names
// the first field at fault.
func Claim(details Details, document Document, jurisdiction kyc.Jurisdiction, now time.Time) (kyc.Claim, error) {
	var form input.Form
	claim := kyc.Claim{
		Jurisdiction: jurisdiction,
		Customer:     details.customer(&form, now),
		Address:      details.Address.clean(&form),
		Document:     document.clean(&form, jurisdiction),
	}
	return claim, form.Err()
}

func (d Details) customer(form *input.Form, now time.Time) kyc.Customer {
	customer := kyc.Customer{
		FirstName:  name(form, "first_name", d.FirstName),
		MiddleName: middleName(form, "middle_name", d.MiddleName),
		LastName:   name(form, "last_name", d.LastName),
	}
	if personname.IsPlaceholder(d.LastName) {
		customer.FirstName, customer.LastName = "", customer.FirstName
	}
	if customer.LastName == "" {
		form.Fail("last_name", "is required; a customer with one name gives it here")
	}
	customer.DateOfBirth = date(form, "date_of_birth", d.DateOfBirth)
	if born := customer.DateOfBirth; born < earliestBirth || born > kyc.DateOf(now.UTC().Add(furthestAhead)) {
		form.Fail("date_of_birth", "must be between 1900 and today")
	}
	return customer
}

func (a Address) clean(form *input.Form) kyc.Address {
	const postcodeDigits, maxPostcodeChars = 4, 10
	address := kyc.Address{
		Line1:    form.Line("address.line1", a.Line1, maxLineChars),
		Suburb:   optionalLine(form, "address.suburb", a.Suburb, maxLineChars),
		City:     form.Line("address.city", a.City, maxLineChars),
		State:    optionalLine(form, "address.state", a.State, maxLineChars),
		Postcode: padded(form.Line("address.postcode", string(a.Postcode), maxPostcodeChars), postcodeDigits),
	}
	if code, ok := stateCode(address.State); ok {
		address.State = code
	}
	return address
}

func (d Document) clean(form *input.Form, jurisdiction kyc.Jurisdiction) kyc.Document {
	document := kyc.Document{
		Type:           documentType(form, d.Type),
		IssuingCountry: country(form, "document.issuing_country", d.IssuingCountry, jurisdiction),
		Number:         serial(form, "document.number", d.Number, "is required"),
	}
	// What follows is for an issuer, and none will be asked about such a document.
	if !slices.Contains(kyc.SupportedTypes, document.Type) || document.IssuingCountry != string(jurisdiction) {
		return document
	}
	document.ExpiryDate = date(form, "document.expiry_date", d.ExpiryDate)
	switch (kyc.Route{Jurisdiction: jurisdiction, Type: document.Type}) {
	case kyc.Route{Jurisdiction: kyc.NZ, Type: kyc.Licence}:
		const versionDigits = 3
		document.Version = padded(strings.TrimSpace(string(d.Version)), versionDigits)
		if len(document.Version) != versionDigits || !isDigits(document.Version) {
			form.Fail("document.version", "must be the three digits at 5b on a New Zealand licence")
		}
	case kyc.Route{Jurisdiction: kyc.AU, Type: kyc.Licence}:
		var known bool
		if document.State, known = stateCode(d.State); !known {
			form.Fail("document.state", "must be the state or territory that issued an Australian licence, such as NSW")
		}
		document.CardNumber = serial(form, "document.card_number", d.CardNumber, "is required for an Australian licence")
	}
	return document
}
