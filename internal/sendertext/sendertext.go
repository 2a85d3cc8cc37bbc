// Package sendertext finds the sender ID that text names, in the form that the registry stores.
package sendertext

import (
	"regexp"
	"strconv"
	"sync"

	"github.com/nyaruka/phonenumbers"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// Parse returns the value to look for when text names a sender ID. It takes every character that any register
// allows, so that what was once registered can always be found, whatever the settings are today.
func Parse(text string, typ senderid.Type) (senderid.Value, error) {
	value, err := senderid.Printable.Parse(text, typ)
	return WithoutTrunkPrefix(value), err
}

// WithoutTrunkPrefix returns a long number without the prefix that is dialled only within its country, as in
// +44 (0)20 7946 0018. People write it, and no network carries it. It returns any other value unchanged.
func WithoutTrunkPrefix(value senderid.Value) senderid.Value {
	if value[0] != '+' || !mayHaveTrunkPrefix(value) {
		return value
	}
	number, err := phonenumbers.Parse(value.String(), "")
	if err != nil || !phonenumbers.IsValidNumber(number) {
		return value
	}
	bare, err := senderid.Parse(phonenumbers.Format(number, phonenumbers.E164), senderid.Long)
	if err != nil {
		return value
	}
	return bare
}

// mayHaveTrunkPrefix spares most numbers the library's parser, which is too slow for every look-up.
func mayHaveTrunkPrefix(value senderid.Value) bool {
	const maxCountryCodeDigits = 3
	if value.Type() != senderid.Long {
		return false
	}
	for end := 2; end <= 1+maxCountryCodeDigits; end++ {
		if prefix, found := trunkPrefixes()[string(value[1:end])]; found {
			return prefix.MatchString(value.String()[end:])
		}
	}
	return false
}

// trunkPrefixes holds, by country code, what the library may take off the front of a national number.
var trunkPrefixes = sync.OnceValue(func() map[string]*regexp.Regexp {
	countries, _ := phonenumbers.MetadataCollection() // The library has loaded it at start, or has panicked.
	prefixes := map[string]*regexp.Regexp{}
	for _, country := range countries.GetMetadata() {
		code, prefix := int(country.GetCountryCode()), country.GetNationalPrefixForParsing()
		if prefix != "" && country.GetId() == phonenumbers.GetRegionCodeForCountryCode(code) {
			prefixes[strconv.Itoa(code)] = regexp.MustCompile("^(?:" + prefix + ")")
		}
	}
	return prefixes
})
