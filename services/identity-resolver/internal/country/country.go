// Package country knows each country's identifiers, banks and providers. A
// country is one file that calls register; nothing else names it.
package country

import (
	"maps"
	"slices"
)

// Topic is what a provider can be asked about: an identifier type, or one of
// Account, Liveness and FaceMatch.
type Topic string

// The identifier types that several countries share. NIN is always the primary
// national identifier.
const (
	BVN            Topic = "BVN"
	NIN            Topic = "NIN"
	TIN            Topic = "TIN"
	Passport       Topic = "PASSPORT"
	Phone          Topic = "PHONE"
	VoterID        Topic = "VOTER_ID"
	DriversLicense Topic = "DRIVERS_LICENSE"
)

// The topics that are not identifier types.
const (
	Account   Topic = "ACCOUNT"
	Liveness  Topic = "LIVENESS"
	FaceMatch Topic = "FACE_MATCH"
)

// IsBiometric tells a judgement of images from a look-up in a register.
func (t Topic) IsBiometric() bool { return t == Liveness || t == FaceMatch }

// Default is the country of a request that names none.
const Default = "NG"

// Country declares everything that is particular to one country.
type Country struct {
	// Code is ISO 3166-1 alpha-2.
	Code, Name  string
	Identifiers []Identifier
	// Accounts is nil where bank accounts cannot be verified.
	Accounts            *Accounts
	Liveness, FaceMatch bool
	// Chain names provider slots, the most preferred first.
	Chain []string
	// Hedge starts the next provider while a slow one is still running.
	Hedge bool
}

// Vendors says how each vendor is asked for something. Blank means that it cannot be.
type Vendors struct {
	// SmileID is an id_type.
	SmileID string
	// Dojah is a path and query, with {value} and {bank} to fill in, and from the claim
	// {first_name}, {middle_name}, {surname}, {full_name} and {date_of_birth}.
	Dojah string
}

var registered = map[string]*Country{}

func register(c Country) {
	if registered[c.Code] != nil {
		panic("two files declare the country " + c.Code)
	}
	registered[c.Code] = &c
}

// Find returns the country with an upper-case code, or nil.
func Find(code string) *Country { return registered[code] }

// Codes lists the countries, in order.
func Codes() []string { return slices.Sorted(maps.Keys(registered)) }

// Identifier returns the declaration of a type, by its name or an alias.
func (c *Country) Identifier(name Topic) (Identifier, bool) {
	at := slices.IndexFunc(c.Identifiers, func(i Identifier) bool { return i.Type == name || slices.Contains(i.Aliases, name) })
	if at < 0 {
		return Identifier{}, false
	}
	return c.Identifiers[at], true
}

// Types lists the country's identifier types.
func (c *Country) Types() []Topic {
	types := make([]Topic, len(c.Identifiers))
	for i, identifier := range c.Identifiers {
		types[i] = identifier.Type
	}
	return types
}

// Capabilities lists everything that can be verified in the country.
func (c *Country) Capabilities() []Topic {
	topics := c.Types()
	if c.Accounts != nil {
		topics = append(topics, Account)
	}
	if c.Liveness {
		topics = append(topics, Liveness)
	}
	if c.FaceMatch {
		topics = append(topics, FaceMatch)
	}
	return topics
}

// Vendors returns how the vendors are asked about a topic.
func (c *Country) Vendors(topic Topic) Vendors {
	if topic == Account && c.Accounts != nil {
		return c.Accounts.Vendors
	}
	identifier, _ := c.Identifier(topic)
	return identifier.Vendors
}
