package app

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

const (
	maxNameChars      = 200
	maxReferenceChars = 255
	// clockSkew is how far ahead of ours a caller's clock may run.
	clockSkew = 5 * time.Minute
)

// Consent points to the person's agreement, which the tenant keeps.
type Consent struct {
	Reference  string    `json:"reference"`
	ObtainedAt time.Time `json:"obtainedAt"`
}

// form checks the fields of one request.
type form struct {
	input.Form
	now time.Time
}

// country returns the default after a fault, so that the other checks can run.
func (f *form) country(typed string) *country.Country {
	if found := country.Find(input.OneOfOr(&f.Form, "country", typed, country.Codes(), country.Default)); found != nil {
		return found
	}
	return country.Find(country.Default)
}

func (f *form) identifier(c *country.Country, typed string) country.Identifier {
	var names []country.Topic
	for _, identifier := range c.Identifiers {
		names = append(append(names, identifier.Type), identifier.Aliases...)
	}
	identifier, ok := c.Identifier(input.OneOf(new(input.Form), "", typed, names))
	if !ok {
		f.Fail("type", "must be one of %s in %s", strings.Join(input.Strings(c.Types()), ", "), c.Name)
	}
	return identifier
}

func (f *form) offers(c *country.Country, topic country.Topic) bool {
	offered := slices.Contains(c.Capabilities(), topic)
	if !offered {
		f.Fail("country", "%s has no %s verification", c.Code, topic)
	}
	return offered
}

func (f *form) value(field string, identifier country.Identifier, typed string) string {
	if f.Err() != nil {
		return ""
	}
	value, err := identifier.Rule.Normalise(typed)
	if err != nil {
		f.Fail(field, "%v", err)
	}
	return value
}

func (f *form) account(accounts *country.Accounts, typedNumber, typedBank string) (number, bankCode string) {
	bank, err := accounts.Bank(typedBank)
	if err != nil {
		f.Fail("bankCode", "%v", err)
	} else if number, err = accounts.Normalise(bank, typedNumber); err != nil {
		f.Fail("accountNumber", "%v", err)
	}
	return number, bank.Code
}

func (f *form) claim(given *match.Person) *match.Person {
	if given == nil {
		f.Fail("matchAgainst", "is required")
		return &match.Person{}
	}
	name := func(field, text string) string { return f.OptionalText("matchAgainst."+field, text, maxNameChars) }
	claim := match.Person{
		FirstName: name("firstName", given.FirstName), MiddleName: name("middleName", given.MiddleName),
		LastName: name("lastName", given.LastName), FullName: name("fullName", given.FullName),
	}
	if claim.FullName == "" && (claim.FirstName == "" || claim.LastName == "") {
		f.Fail("matchAgainst", "must have firstName and lastName, or fullName")
	}
	if typed := name("dateOfBirth", given.DateOfBirth); typed != "" {
		claim.DateOfBirth = f.dateOfBirth("matchAgainst.dateOfBirth", typed)
	}
	return &claim
}

func (f *form) dateOfBirth(field, typed string) string {
	born, err := dates.Day(typed)
	switch {
	case errors.Is(err, dates.ErrTimeOfDay):
		f.Fail(field, "%v", err)
	case err != nil || born.After(f.now):
		f.Fail(field, "must be a past date such as 1990-06-28 or 28/06/1990")
	}
	return born.Format(time.DateOnly)
}

func (f *form) consent(given *Consent, required bool) *Consent {
	if given == nil {
		if required {
			f.Fail("consent", "is required, as {reference, obtainedAt}")
		}
		return nil
	}
	consent := Consent{Reference: f.Text("consent.reference", given.Reference, maxReferenceChars), ObtainedAt: given.ObtainedAt.UTC()}
	switch {
	case consent.ObtainedAt.IsZero():
		f.Fail("consent.obtainedAt", "is required")
	case consent.ObtainedAt.After(f.now.Add(clockSkew)):
		f.Fail("consent.obtainedAt", "is in the future")
	}
	return &consent
}
