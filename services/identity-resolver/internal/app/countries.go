package app

import (
	"net/http"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Country is what the bound providers can be asked in one country.
type Country struct {
	Country         string           `json:"country"`
	CountryName     string           `json:"countryName"`
	IdentifierTypes []IdentifierType `json:"identifierTypes"`
	Capabilities    []country.Topic  `json:"capabilities"`
	// NotCovered lists what the country has and no bound provider covers.
	NotCovered []country.Topic `json:"notCovered"`
	Banks      []country.Bank  `json:"banks,omitempty"`
}

// IdentifierType is a type and its local name.
type IdentifierType struct {
	Type  country.Topic `json:"type"`
	Label string        `json:"label"`
	// Requires names the fields of matchAgainst without which no provider can be asked.
	Requires []string `json:"requires,omitempty"`
}

// Countries describes every country.
func (a *App) Countries() (all []Country) {
	for _, code := range country.Codes() {
		all = append(all, a.describe(country.Find(code)))
	}
	return all
}

func (a *App) describe(c *country.Country) Country {
	shown := Country{
		Country: c.Code, CountryName: c.Name,
		IdentifierTypes: []IdentifierType{}, Capabilities: []country.Topic{}, NotCovered: []country.Topic{},
	}
	for _, topic := range c.Capabilities() {
		needs, covered := a.Chains.Coverage(provider.Route{Country: c.Code, Topic: topic})
		if !covered {
			shown.NotCovered = append(shown.NotCovered, topic)
			continue
		}
		shown.Capabilities = append(shown.Capabilities, topic)
		if identifier, isIdentifier := c.Identifier(topic); isIdentifier {
			shown.IdentifierTypes = append(shown.IdentifierTypes, IdentifierType{Type: topic, Label: identifier.Label, Requires: needs.Fields()})
		}
	}
	if c.Accounts != nil {
		shown.Banks = c.Accounts.Banks
	}
	return shown
}

// CodeNotCovered is the code of a request that no bound provider can take.
const CodeNotCovered = "NOT_COVERED"

// notCovered says why no provider took a query, and what the caller can do about it.
func (a *App) notCovered(route provider.Route) error {
	what := string(route.Topic) + " in " + country.Find(route.Country).Name
	refusal := apierror.New(http.StatusUnprocessableEntity, CodeNotCovered, "no provider covers %s", what)
	switch needs, covered := a.Chains.Coverage(route); {
	case !covered:
		refusal.Message += "; /api/v1/identity/countries lists what is covered"
	case route.Given.Has(needs):
		refusal.Message += ": those that were asked do not offer it to this deployment"
	default:
		refusal.Message += ", except in a verification whose matchAgainst has " + strings.Join(needs.Fields(), " and ")
	}
	return refusal.WithDetail("country", route.Country).WithDetail("type", string(route.Topic))
}
