package kyc

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Claim is who a customer says they are. All of it is personal.
type Claim struct {
	Jurisdiction Jurisdiction `json:"jurisdiction"`
	Customer     Customer     `json:"customer"`
	Address      Address      `json:"address"`
	Document     Document     `json:"document"`
}

// Route returns the claim's route.
func (c Claim) Route() Route { return Route{c.Jurisdiction, c.Document.Type} }

// Customer is a person. One with a single name has only a LastName.
type Customer struct {
	FirstName   string `json:"first_name,omitempty"`
	MiddleName  string `json:"middle_name,omitempty"`
	LastName    string `json:"last_name"`
	DateOfBirth Date   `json:"date_of_birth"`
}

// Same reports whether two customers have one name and birth date. It allows only for
// case, accents and hyphens: any other spelling may get another result from a watchlist.
func (c Customer) Same(other Customer) bool {
	return c.DateOfBirth == other.DateOfBirth && slices.Equal(c.nameWords(), other.nameWords())
}

func (c Customer) nameWords() []string {
	name := norm.NFKD.String(c.FirstName + " " + c.MiddleName + " " + c.LastName)
	plain := strings.Map(func(r rune) rune {
		switch {
		case isAccent(r):
			return -1
		case r == '-':
			return ' '
		}
		return unicode.ToLower(r)
	}, name)
	return strings.Fields(plain)
}

// isAccent leaves out the marks of scripts that write vowels with them.
func isAccent(r rune) bool { return '\u0300' <= r && r <= '\u036f' }

// Address is where a customer lives.
type Address struct {
	Line1    string `json:"line1"`
	Suburb   string `json:"suburb,omitempty"`
	City     string `json:"city"`
	State    string `json:"state,omitempty"`
	Postcode string `json:"postcode"`
}

// Document is what is printed on an identity document.
type Document struct {
	Type           DocumentType `json:"type"`
	IssuingCountry string       `json:"issuing_country"`
	Number         string       `json:"number"`
	ExpiryDate     Date         `json:"expiry_date,omitempty"`
	Version        string       `json:"version,omitempty"`
	CardNumber     string       `json:"card_number,omitempty"`
	State          string       `json:"state,omitempty"`
}

// Date is a day, written as 2006-01-02, so that dates compare as text.
type Date string

// DateOf returns the day of a time, in that time's zone.
func DateOf(t time.Time) Date { return Date(t.Format(time.DateOnly)) }

// Time returns the day's start in UTC, or the zero time for text that is no date.
func (d Date) Time() time.Time {
	t, _ := time.Parse(time.DateOnly, string(d))
	return t
}

// State is an Australian state or territory.
type State struct{ Code, Name, zone string }

// States lists those that issue licences.
var States = []State{
	{"ACT", "Australian Capital Territory", "Australia/Sydney"},
	{"NSW", "New South Wales", "Australia/Sydney"},
	{"NT", "Northern Territory", "Australia/Darwin"},
	{"QLD", "Queensland", "Australia/Brisbane"},
	{"SA", "South Australia", "Australia/Adelaide"},
	{"TAS", "Tasmania", "Australia/Hobart"},
	{"VIC", "Victoria", "Australia/Melbourne"},
	{"WA", "Western Australia", "Australia/Perth"},
}

var capitalZones = map[Jurisdiction]string{NZ: "Pacific/Auckland", AU: "Australia/Sydney"}

// LocalDate returns the date where the document was issued: in a licence's state,
// and otherwise in the capital.
func (c Claim) LocalDate(now time.Time) (Date, error) {
	var stateZone string
	for _, state := range States {
		if state.Code == c.Document.State {
			stateZone = state.zone
		}
	}
	zone, err := time.LoadLocation(cmp.Or(stateZone, capitalZones[c.Jurisdiction]))
	if err != nil {
		return "", err
	}
	return DateOf(now.In(zone)), nil
}
