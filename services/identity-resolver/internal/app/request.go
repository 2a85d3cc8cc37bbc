package app

import (
	"cmp"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Request is the body of any verification. Its topic decides which fields count.
type Request struct {
	Country   string   `json:"country"`
	SubjectID string   `json:"subjectId"`
	Consent   *Consent `json:"consent,omitempty"`

	Type         string        `json:"type,omitempty"`
	Value        string        `json:"value,omitempty"`
	BVN          string        `json:"bvn,omitempty"`
	NIN          string        `json:"nin,omitempty"`
	MatchAgainst *match.Person `json:"matchAgainst,omitempty"`

	AccountNumber string `json:"accountNumber,omitempty"`
	BankCode      string `json:"bankCode,omitempty"`
	ExpectedName  string `json:"expectedName,omitempty"`

	Image     *Image `json:"image,omitempty"`
	Selfie    *Image `json:"selfie,omitempty"`
	Reference *Image `json:"reference,omitempty"`
}

// ByType is the topic of a request that names its own identifier type.
const ByType country.Topic = ""

// kindOf is a topic as verifications, dead letters and usage name it.
func kindOf(topic country.Topic) string { return strings.ToLower(string(topic)) }

func isFace(kind string) bool { return country.Topic(strings.ToUpper(kind)).IsBiometric() }

// check is a request that has been found sound.
type check struct {
	query provider.Query
	// request has only the fields that count, in their normal form, and no images.
	request Request
	// awaited is set for a sweep: the providers that have yet to be heard.
	awaited []string
}

// prepare checks everything but the images.
func (f *form) prepare(topic country.Topic, given Request, requireConsent bool) (check, error) {
	c := f.country(given.Country)
	clean := Request{Country: c.Code}
	ready := check{query: provider.Query{Country: c.Code, Topic: topic}}
	query := &ready.query

	switch {
	case topic == ByType:
		identifier := f.identifier(c, given.Type)
		query.Topic, query.Value = identifier.Type, f.value("value", identifier, given.Value)
		clean.Type, clean.Value = string(query.Topic), query.Value
	case !f.offers(c, topic):
	case topic == country.BVN:
		clean.BVN = f.value("bvn", f.identifier(c, string(topic)), given.BVN)
	case topic == country.NIN:
		clean.NIN = f.value("nin", f.identifier(c, string(topic)), given.NIN)
	case topic == country.Account:
		clean.AccountNumber, clean.BankCode = f.account(c.Accounts, given.AccountNumber, given.BankCode)
		clean.ExpectedName = f.Line("expectedName", given.ExpectedName, maxNameChars)
		query.Claim.FullName = clean.ExpectedName
	}
	query.Value, query.BankCode = cmp.Or(clean.Value, clean.BVN, clean.NIN, clean.AccountNumber), clean.BankCode

	if topic != country.Account && !topic.IsBiometric() {
		clean.MatchAgainst = f.claim(given.MatchAgainst)
		query.Claim = *clean.MatchAgainst
	}
	clean.SubjectID = f.Text("subjectId", given.SubjectID, maxReferenceChars)
	clean.Consent = f.consent(given.Consent, requireConsent)
	ready.request = clean
	return ready, f.Err()
}
