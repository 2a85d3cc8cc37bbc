package country_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

func normalise(t *testing.T, code string, kind country.Topic, typed string) (string, error) {
	t.Helper()
	identifier, ok := country.Find(code).Identifier(kind)
	require.True(t, ok, "%s has no %s", code, kind)
	return identifier.Rule.Normalise(typed)
}

func TestIdentifiersAsPeopleTypeThem(t *testing.T) {
	for _, c := range []struct {
		country     string
		kind        country.Topic
		typed, want string
	}{
		{"NG", country.BVN, "\ufeff 225\u00a04433\u200b-2211\n", "22544332211"},
		{"NG", country.BVN, "२२५४४३३२२११", "22544332211"},
		{"NG", country.NIN, "'07654321098", "07654321098"},
		{"NG", country.TIN, "876543210002", "87654321-0002"},
		{"NG", country.Phone, "00 234 (0) 805 555 0101", "+2348055550101"},
		{"KE", "KRA_PIN", "a 987654321−q", "A987654321Q"},
		{"KE", "NATIONAL_ID", "7.654.321", "7654321"},
		{"KE", country.NIN, "76.543.00", "7654300"},
		{"GH", country.NIN, "GHA 987654321.0", "GHA-987654321-0"},
		{"KE", country.Phone, "722 000 111", "+254722000111"},
		{"GH", country.NIN, "ｇｈａ 987654321 5", "GHA-987654321-5"},
		{"GH", country.TIN, "p0000000019", "P0000000019"},
		{"ZA", country.NIN, "800101 5009 087", "8001015009087"},
		{"ZA", country.Phone, "0027 83 555 0101", "+27835550101"},
	} {
		got, err := normalise(t, c.country, c.kind, c.typed)
		require.NoError(t, err, c.typed)
		assert.Equal(t, c.want, got)
		again, err := normalise(t, c.country, c.kind, got)
		require.NoError(t, err, got)
		assert.Equal(t, got, again)
	}
}

func TestRefusalsSayWhy(t *testing.T) {
	for _, c := range []struct {
		country    string
		kind       country.Topic
		typed, why string
	}{
		{"NG", country.BVN, " - ", "is required"},
		{"NG", country.BVN, "2254433221", "11 digits"},
		{"NG", country.BVN, "2254433221\x001", "11 digits"},
		{"NG", country.BVN, "2.25443E+10", "spreadsheet"},
		{"KE", country.NIN, "12345678.0", "spreadsheet's .0"},
		{"KE", country.NIN, " 1 234 567.00\n", "spreadsheet's .0"},
		{"NG", country.BVN, "2254433221.0", "spreadsheet's .0"},
		{"NG", country.BVN, strings.Repeat(" ", 300) + "22544332211", "too long"},
		{"NG", country.Phone, "0805CALLNOW", "phone number"},
		{"NG", country.Phone, "+254722000111", "in NG"},
		{"GH", country.TIN, "P0000000018", "check digit"},
		{"ZA", country.NIN, "8001015009088", "check digit"},
		{"ZA", country.NIN, "8102295009087", "date of birth"},
	} {
		_, err := normalise(t, c.country, c.kind, c.typed)
		assert.ErrorContains(t, err, c.why, "%q", c.typed)
	}
}

func TestAccountCheckDigitFollowsTheBank(t *testing.T) {
	accounts := country.Find("NG").Accounts
	for _, c := range []struct {
		bank, number string
		valid        bool
	}{
		{"058", "012 345 6785", true},
		{"058", "0123456789", false},
		{"000013", "0123456785", true},
		{"011", "0123456785", false},
		{"50211", "0000014571", true},
		{"044", "0123456789", false},
		{"044", "0123456784", true},
		{"044", "0123456783", true},
		{"100004", "8055550101", true},
	} {
		bank, err := accounts.Bank(c.bank)
		require.NoError(t, err)
		_, err = accounts.Normalise(bank, c.number)
		assert.Equal(t, c.valid, err == nil, "%+v: %v", c, err)
	}
	_, err := accounts.Bank("999")
	require.ErrorContains(t, err, "not the code of a bank")
}

func TestCapabilities(t *testing.T) {
	for code, want := range map[string]string{
		"NG": "BVN NIN TIN PASSPORT PHONE VOTER_ID DRIVERS_LICENSE ACCOUNT LIVENESS FACE_MATCH",
		"KE": "NIN TIN PASSPORT PHONE DRIVERS_LICENSE LIVENESS FACE_MATCH",
		"GH": "NIN TIN PASSPORT PHONE VOTER_ID DRIVERS_LICENSE ACCOUNT LIVENESS FACE_MATCH",
		"ZA": "NIN TIN PASSPORT PHONE DRIVERS_LICENSE ACCOUNT LIVENESS FACE_MATCH",
	} {
		var got []string
		for _, topic := range country.Find(code).Capabilities() {
			got = append(got, string(topic))
		}
		assert.Equal(t, strings.Fields(want), got, code)
		assert.False(t, country.Find(code).Hedge, code)
	}
}

func referenceRows(t *testing.T, name string) (rows [][]string) {
	content, err := os.ReadFile(testenv.ReferenceFile(t, name))
	require.NoError(t, err)
	for line := range strings.Lines(string(content)) {
		if row := strings.Split(strings.TrimRight(line, "\r\n"), "\t"); country.Find(row[0]) != nil {
			rows = append(rows, row)
		}
	}
	require.NotEmpty(t, rows)
	return rows
}

func TestReferenceIdentifiers(t *testing.T) {
	rows, agreed := referenceRows(t, "data/identifiers.tsv"), 0
	for _, row := range rows {
		got, err := normalise(t, row[0], country.Topic(row[1]), row[2])
		if err != nil {
			got = "INVALID"
		}
		tag, _, _ := strings.Cut(row[4], " ")
		switch {
		case got == row[3]:
			agreed++
		case tag == "[policy]" || tag == "[sandbox]" || tag == "[unconfirmed]":
			t.Logf("differs by choice: %q", row[:4])
		default:
			t.Errorf("%q gave %s", row[:4], got)
		}
	}
	t.Logf("%d of %d rows agree", agreed, len(rows))
}

func TestReferenceBanks(t *testing.T) {
	for _, row := range referenceRows(t, "data/banks.tsv") {
		bank, err := country.Find(row[0]).Accounts.Bank(row[1])
		require.NoError(t, err, row)
		assert.Equal(t, row[2], bank.Name)
	}
}
