package app

import "github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"

// Country is what a caller can ask about in one country.
type Country struct {
	Country         string           `json:"country"`
	CountryName     string           `json:"countryName"`
	IdentifierTypes []IdentifierType `json:"identifierTypes"`
	Capabilities    []country.Topic  `json:"capabilities"`
	Banks           []country.Bank   `json:"banks,omitempty"`
}

// IdentifierType is a type and its local name.
type IdentifierType struct {
	Type  country.Topic `json:"type"`
	Label string        `json:"label"`
}

// Countries describes every country.
func Countries() (all []Country) {
	for _, code := range country.Codes() {
		c := country.Find(code)
		shown := Country{Country: code, CountryName: c.Name, Capabilities: c.Capabilities()}
		for _, identifier := range c.Identifiers {
			shown.IdentifierTypes = append(shown.IdentifierTypes, IdentifierType{Type: identifier.Type, Label: identifier.Label})
		}
		if c.Accounts != nil {
			shown.Banks = c.Accounts.Banks
		}
		all = append(all, shown)
	}
	return all
}
