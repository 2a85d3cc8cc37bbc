package country_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

// Every rule of every country gets each input.
func FuzzIdentifier(f *testing.F) {
	rules := map[string]func(string) (string, error){}
	for _, code := range country.Codes() {
		c := country.Find(code)
		for _, identifier := range c.Identifiers {
			rules[code+" "+string(identifier.Type)] = identifier.Rule.Normalise
		}
		if c.Accounts != nil {
			rules[code+" account"] = func(typed string) (string, error) { return c.Accounts.Normalise(c.Accounts.Banks[0], typed) }
		}
	}
	seeded.Fuzz(f, []string{
		"225 4433 2211", "gha 987654321 5", "8001015009087", "A123456789Z", "P0000000019", "12345678-0001", "a12345678", "ABC123456AB",
		"0803 123 4567", "+254 (0) 712 345 678", "00233241234567", "082 123 4567", "٢٢٥٤٤٣٣٢٢١١", "2.25443E+10", "12345678.0", "0123456785",
	}, func(t *testing.T, typed string) {
		for name, normalise := range rules {
			value, err := normalise(typed)
			if err != nil {
				require.Empty(t, value, name)
				if len(typed) > 20 || strings.Count(typed, "2") > 3 {
					require.NotContains(t, err.Error(), typed, name)
				}
				continue
			}
			require.Regexp(t, `^\+?[0-9A-Z][0-9A-Z-]{4,39}$`, value, name)
			respellings := []string{value, strings.ToLower(value), strings.Join(strings.Split(value, ""), " ")}
			if utf8.ValidString(typed) && len(typed) < country.MaxTypedBytes-4 {
				respellings = append(respellings, "\u200e"+typed+" ")
			}
			for _, respelt := range respellings {
				again, err := normalise(respelt)
				require.NoError(t, err, "%s: %q", name, respelt)
				require.Equal(t, value, again, "%s: %q", name, respelt)
			}
		}
	})
}
