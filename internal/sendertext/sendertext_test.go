package sendertext_test

import (
	"fmt"
	"testing"

	"github.com/nyaruka/phonenumbers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]string{
		"+254 (0)712 000 605": "+254712000605",
		"00254 0712000605":    "+254712000605",
		"+7 8 912 345 6789":   "+79123456789",
		"+7 812 345 6789":     "+78123456789",
		"+39 (0)2 1234 5678":  "+390212345678", // Italy keeps its zero.
		"+254 0123":           "+2540123",
		"fm/health":           "FM/HEALTH",
		"+44 0ACME":           "+44 0ACME",
		"0123":                "0123",
	} {
		value, err := sendertext.Parse(text, senderid.Any)
		assert.NoError(t, err, text)
		assert.Equal(t, want, value.String(), text)
	}
}

func TestEveryCountrysNumberIsFoundWithItsTrunkPrefix(t *testing.T) {
	for region := range phonenumbers.GetSupportedRegions() {
		number := phonenumbers.GetExampleNumber(region)
		for _, prefix := range []string{"", phonenumbers.GetNddPrefixForRegion(region, true)} {
			text := fmt.Sprintf("+%d (%s) %s", number.GetCountryCode(), prefix, phonenumbers.GetNationalSignificantNumber(number))
			if read, err := phonenumbers.Parse(text, ""); err != nil || !phonenumbers.IsValidNumber(read) {
				continue // The prefix could start a number there.
			}
			value, err := sendertext.Parse(text, senderid.Long)
			require.NoError(t, err, text)
			assert.Equal(t, phonenumbers.Format(number, phonenumbers.E164), value.String(), text)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for _, text := range []string{"ACMEBANK", "+254712000605", "+2540712000605"} {
		b.Run(text, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = sendertext.Parse(text, senderid.Any)
			}
		})
	}
}
