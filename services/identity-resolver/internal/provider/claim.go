package provider

import (
	"cmp"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// Details is a set of the parts of a claim. Some registers find a record only with them.
type Details uint8

// The details. A claim in parts also has a FullName.
const (
	FirstName Details = 1 << iota
	LastName
	FullName
	DateOfBirth

	AllDetails = FirstName | LastName | FullName | DateOfBirth
)

// Has reports whether d holds all of wanted.
func (d Details) Has(wanted Details) bool { return d&wanted == wanted }

// Fields names the details as a request's matchAgainst does.
func (d Details) Fields() (names []string) {
	for i, name := range []string{"firstName", "lastName", "fullName", "dateOfBirth"} {
		if d.Has(1 << i) {
			names = append(names, name)
		}
	}
	return names
}

// WholeName returns a claim's name as one text.
func WholeName(claim match.Person) string {
	return cmp.Or(claim.FullName, strings.Join(strings.Fields(claim.FirstName+" "+claim.MiddleName+" "+claim.LastName), " "))
}

func detailsOf(claim match.Person) (given Details) {
	for i, text := range []string{claim.FirstName, claim.LastName, WholeName(claim), claim.DateOfBirth} {
		if text != "" {
			given |= 1 << i
		}
	}
	return given
}
