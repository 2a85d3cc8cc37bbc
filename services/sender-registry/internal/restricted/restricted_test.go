package restricted_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
)

func value(t *testing.T, text string) senderid.Value {
	parsed, err := senderid.Parse(text, senderid.Any)
	require.NoError(t, err)
	return parsed
}

func TestPatternsSeeThroughDisguises(t *testing.T) {
	for pattern, values := range map[string]map[string]bool{
		`\bBANK\b`:        {"BANK": true, "my bank": true, "BANK_24": true, "BANK24": true, "B4NK-X": true, "B.A.N.K": true, "BURBANK": false, "BANKSY": false, "ACM3BANK": false},
		`\bpolice\b`:      {"POLICE": true, "P0L1CE": true, "POIICE": true, "POLICY": false},
		`\b(MTN|MPESA)\b`: {"RNTN": true, "M-PESA": true, "MPE5A": true, "AMTN": false},
		`^(ILL|IDL)$`:     {"111L": false, "1LL": true, "1D1": true},
		`^A[KL]$`:         {"A1": true, "AK": true, "AB": false},
		`NORTHERN`:        {"N0RTHERN": true},
		`^911$`:           {"911": true, "9111": false},
		`^\+2547`:         {"+254712345678": true, "+254112345678": false},
	} {
		rules, err := restricted.Compile(restricted.Pattern{Pattern: pattern})
		require.NoError(t, err)
		for text, want := range values {
			assert.Equal(t, want, rules.Requirements(value(t, text)).PatternID != nil, "%s against %s", text, pattern)
		}
	}
}

func TestAnExceptionExcusesOnlyTheMatchWithinIt(t *testing.T) {
	rules, err := restricted.Compile(restricted.Pattern{Pattern: "BANK|TAX|TAXINFO", Exceptions: []string{"BURBANK", "FOOD BANK", "TAXI"}})
	require.NoError(t, err)
	for text, want := range map[string]bool{
		"BURBANK": false, "burbank24": false, "8URB4NK": false, "MY-BURBANK": false, "FOOD BANK": false, "TAXI": false, "GOTAXI CAB": false,
		"BURBANKBANK": true, "BANKBURBANK": true, "BUR BANK": true, "URBANK": true, "TAXIB4NK": true,
		"TAX1": true, "TAX ID": true, "TAXINFO": true,
	} {
		assert.Equal(t, want, rules.Requirements(value(t, text)).PatternID != nil, text)
	}
}

func TestAValueMeetsEveryPatternThatItMatches(t *testing.T) {
	rules, err := restricted.Compile(
		restricted.Pattern{Pattern: "CARE", Category: "HEALTH", RequiredLevel: registration.LevelDocument, RequiredDocTypes: []string{"A", "B"}, RequiresSignatory: true},
		restricted.Pattern{Pattern: "GOV", Category: "GOVERNMENT", RequiredLevel: registration.LevelNotarised, RequiredDocTypes: []string{"B", "C"}},
	)
	require.NoError(t, err)
	required := rules.Requirements(value(t, "GOV CARE"))
	assert.EqualValues(t, "GOVERNMENT", required.Category)
	assert.Equal(t, registration.LevelNotarised, required.Level)
	assert.Equal(t, []string{"A", "B", "C"}, required.DocTypes)
	assert.True(t, required.Signatory)
}

func TestGenericValues(t *testing.T) {
	words := []string{"ALERT", "alerts", "INFO", "SMS", "VERIFY", " "}
	for text, want := range map[string]bool{
		"ALERT": true, "info-sms": true, "SMSALERTS": true, "V3RIFY": true, "ALERTSMS": true, "ACME ALERT": false, "INFOSYS": false, "INFO24": false, "515": false,
	} {
		assert.Equal(t, want, restricted.IsGeneric(value(t, text), words), text)
	}
}
