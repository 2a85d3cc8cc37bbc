package vendors

import (
	"regexp"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

type truliooRequest struct {
	VerificationType      string
	PackageID             string `json:"PackageId"`
	CountryCode           kyc.Jurisdiction
	CustomerReferenceID   string
	ConsentForDataSources []string `json:",omitempty"`
	Timeout               int      `json:",omitempty"`
	DataFields            truliooFields
}

type truliooFields struct {
	PersonInfo      truliooPerson
	Location        *truliooLocation                          `json:",omitempty"`
	DriverLicence   *truliooDocument                          `json:",omitempty"`
	Passport        *truliooDocument                          `json:",omitempty"`
	CountrySpecific map[kyc.Jurisdiction]truliooCountryFields `json:",omitempty"`
}

type truliooPerson struct {
	FirstGivenName                        string
	MiddleName                            string `json:",omitempty"`
	FirstSurName                          string
	DayOfBirth, MonthOfBirth, YearOfBirth int
}

type truliooLocation struct {
	UnitNumber, BuildingNumber, StreetName, StreetType string `json:",omitempty"`
	Suburb, City, StateProvinceCode, PostalCode        string `json:",omitempty"`
	AdditionalFields                                   struct{ Address1 string }
}

type truliooDocument struct {
	Number                                   string
	State                                    string `json:",omitempty"`
	DayOfExpiry, MonthOfExpiry, YearOfExpiry int
}

type truliooCountryFields struct {
	DriverLicenceVersionNumber, DriverLicenceCardNumber, PassportCountry string `json:",omitempty"`
}

func personOf(customer kyc.Customer) truliooPerson {
	year, month, day := customer.DateOfBirth.Time().Date()
	return truliooPerson{
		FirstGivenName: givenName(customer), MiddleName: customer.MiddleName, FirstSurName: customer.LastName,
		DayOfBirth: day, MonthOfBirth: int(month), YearOfBirth: year,
	}
}

func documentFields(claim kyc.Claim) truliooFields {
	given := claim.Document
	year, month, day := given.ExpiryDate.Time().Date()
	document := &truliooDocument{Number: given.Number, State: given.State, DayOfExpiry: day, MonthOfExpiry: int(month), YearOfExpiry: year}
	fields := truliooFields{PersonInfo: personOf(claim.Customer)}
	local := truliooCountryFields{DriverLicenceVersionNumber: given.Version, DriverLicenceCardNumber: given.CardNumber}
	if given.Type == kyc.Passport {
		fields.Passport, local.PassportCountry = document, given.IssuingCountry
	} else {
		fields.DriverLicence = document
	}
	fields.CountrySpecific = map[kyc.Jurisdiction]truliooCountryFields{claim.Jurisdiction: local}
	return fields
}

// streetLine reads "12 Cuba Street", "3/12A Cuba St" and "Flat 3, 12 Cuba Street".
var streetLine = regexp.MustCompile(`(?i)^(?:(?:unit|flat|apartment|apt) ?)?(?:(\w+) ?[/,] ?)?(\d[\w-]*),? (.+?)` +
	`(?: (street|st|road|rd|avenue|ave|drive|dr|place|pl|lane|ln|crescent|cres|terrace|tce|court|ct|close|parade|pde|highway|hwy|way|grove|quay|square|boulevard)\.?)?$`)

// locationOf gives the first line whole, and also in parts where it can be parted.
func locationOf(address kyc.Address) *truliooLocation {
	location := &truliooLocation{Suburb: address.Suburb, City: address.City, StateProvinceCode: address.State, PostalCode: address.Postcode}
	location.AdditionalFields.Address1 = address.Line1
	if parts := streetLine.FindStringSubmatch(address.Line1); parts != nil {
		location.UnitNumber, location.BuildingNumber, location.StreetName, location.StreetType = parts[1], parts[2], parts[3], parts[4]
	}
	return location
}
