package provider

import (
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// withGivenNames completes a name that has a family name and no first name. A name is
// compared in parts only if it has both, and only then can its family name not be left out.
func withGivenNames(name match.Person) match.Person {
	if name.FirstName != "" || name.LastName == "" {
		return name
	}
	// The whole name may hold the family name at either end, or not at all.
	whole := wordsOf(name.FullName)
	given := without(whole, wordsOf(name.LastName))
	if len(given) == len(whole) {
		name.FullName = ""
	}
	given = append(given, without(wordsOf(name.MiddleName), given)...)
	if len(given) > 0 {
		name.FirstName, name.MiddleName = given[0], strings.Join(given[1:], " ")
	}
	return name
}

func wordsOf(name string) []string { return strings.Fields(strings.ReplaceAll(name, ",", " ")) }

// without takes each of unwanted out of words once, in any case.
func without(words, unwanted []string) []string {
	words = slices.Clone(words)
	for _, word := range unwanted {
		if at := slices.IndexFunc(words, func(other string) bool { return strings.EqualFold(other, word) }); at >= 0 {
			words = slices.Delete(words, at, at+1)
		}
	}
	return words
}
