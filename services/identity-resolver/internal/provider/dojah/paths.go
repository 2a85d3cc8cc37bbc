package dojah

import (
	"net/url"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

var facePaths = map[country.Topic]string{country.Liveness: "/api/v1/ml/liveness", country.FaceMatch: "/api/v1/kyc/photoid/verify"}

// claimPlaceholders says which detail of a claim each placeholder needs. A person may
// have no middle name, so that is sent empty beside a first name.
var claimPlaceholders = map[string]provider.Details{
	"{first_name}":    provider.FirstName,
	"{middle_name}":   provider.FirstName,
	"{surname}":       provider.LastName,
	"{full_name}":     provider.FullName,
	"{date_of_birth}": provider.DateOfBirth,
}

// Covers reports whether Dojah has a path for a route that the claim can fill.
func (a Adapter) Covers(route provider.Route) bool { return a.path(route) != "" }

// SendsClaim reports whether the route's path has any detail of the claim.
func (a Adapter) SendsClaim(route provider.Route) bool { return needsOf(a.path(route)) != 0 }

func (a Adapter) path(route provider.Route) string {
	for _, path := range a.Routes.Targets(route, func(v country.Vendors) string { return v.Dojah }) {
		if route.Given.Has(needsOf(path)) {
			return path
		}
	}
	return facePaths[route.Topic]
}

func needsOf(path string) (needs provider.Details) {
	for placeholder, detail := range claimPlaceholders {
		if strings.Contains(path, placeholder) {
			needs |= detail
		}
	}
	return needs
}

func (a Adapter) filledPath(query provider.Query) string {
	claim := query.Claim
	return strings.NewReplacer(
		"{value}", url.QueryEscape(query.LocalValue()),
		"{bank}", url.QueryEscape(query.BankCode),
		"{first_name}", url.QueryEscape(claim.FirstName),
		"{middle_name}", url.QueryEscape(claim.MiddleName),
		"{surname}", url.QueryEscape(claim.LastName),
		"{full_name}", url.QueryEscape(provider.WholeName(claim)),
		"{date_of_birth}", url.QueryEscape(claim.DateOfBirth),
	).Replace(a.path(query.Route()))
}
