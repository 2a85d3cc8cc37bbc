// Package provider is what the resolver asks of a source of identities, whatever
// its protocol. The packages below it are the adapters.
package provider

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// Adapter speaks to one provider. An error is a failure of the provider, and
// holds nothing personal; whatever the provider could say is an Answer.
type Adapter interface {
	Covers(Route) bool
	// SendsClaim reports whether any of the claim goes to the provider on a route.
	SendsClaim(Route) bool
	Ask(context.Context, Query) (Answer, error)
}

// Route is as much of a query as decides which providers can take it.
type Route struct {
	Country string
	Topic   country.Topic
	// Given is what the claim has.
	Given Details
}

// Name is the route as settings spell it, such as NG/BVN.
func (r Route) Name() string { return r.Country + "/" + string(r.Topic) }

// ParseRoute reads what Name returned, for something that a country offers.
func ParseRoute(text string) (Route, error) {
	// Stored dead letters may have this suffix, which says nothing that is needed.
	name := strings.TrimSuffix(text, "+surname")
	code, topic, _ := strings.Cut(strings.ToUpper(strings.TrimSpace(name)), "/")
	if c := country.Find(code); c != nil {
		for _, offered := range c.Capabilities() {
			if string(offered) == topic {
				return Route{Country: code, Topic: offered}, nil
			}
		}
	}
	return Route{}, fmt.Errorf("%q is not a country and one of its capabilities, such as NG/BVN", text)
}

// Query is one question. Its values are in their normal form.
type Query struct {
	Country string
	Topic   country.Topic
	// Value is an identifier or an account number.
	Value    string
	BankCode string
	// Claim is sent only to a register that needs it to find the record.
	Claim             match.Person
	Selfie, Reference []byte
}

// Route returns the query's route.
func (q Query) Route() Route {
	return Route{Country: q.Country, Topic: q.Topic, Given: detailsOf(q.Claim)}
}

// LocalValue is Value as the vendors take it: a phone number has no country code.
func (q Query) LocalValue() string {
	if q.Topic == country.Phone {
		return country.NationalPhone(q.Value)
	}
	return q.Value
}

// Outcome is what a working provider said.
type Outcome string

// The outcomes.
const (
	Found    Outcome = "found"
	NotFound Outcome = "not_found"
	// Rejected is a number or image that the provider cannot use.
	Rejected Outcome = "rejected"
	// NotCovered is a route that our account with the provider lacks.
	NotCovered Outcome = "not_covered"
	// NoLifeStatus is a record, in Profile, that lacks the life status which its register keeps.
	NoLifeStatus Outcome = "no_life_status"
)

// Answer is a provider's reply. When it is Found, it has a Profile or, for a
// biometric topic, a Face.
type Answer struct {
	Outcome Outcome
	Profile Profile
	Face    Face
}

// Face is a judgement of one or two images.
type Face struct {
	Passed bool
	// Score is from 0 to 1.
	Score float64
}

// AnswerWithFace returns a judgement, unless its score is off the scale.
func AnswerWithFace(passed bool, score float64) (Answer, error) {
	if math.IsNaN(score) || score < 0 || score > 1 {
		return Answer{}, Fail(BadReply, "a score off the scale")
	}
	return Answer{Outcome: Found, Face: Face{Passed: passed, Score: math.Round(score*1000) / 1000}}, nil
}
