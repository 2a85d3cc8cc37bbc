package senderregistry_test

import (
	"encoding/csv"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
)

const patternsPath = "/v1/admin/restricted-patterns"

func (r *registry) patterns() []restricted.Pattern {
	return testenv.Decode[rest.Page[restricted.Pattern]](r.reviewer.Get(patternsPath).Expect(200)).Items
}

// caught returns the values that any of the patterns restricts.
func caught(t *testing.T, values []string, patterns ...restricted.Pattern) (found []string) {
	rules, err := restricted.Compile(patterns...)
	require.NoError(t, err)
	for _, text := range values {
		value, err := senderid.Parse(text, senderid.Any)
		require.NoError(t, err, text)
		if rules.Requirements(value).PatternID != nil {
			found = append(found, text)
		}
	}
	return found
}

func TestTheStartingPatternsSeeWordsThatRunTogether(t *testing.T) {
	r := newRegistry(t)
	guarded := strings.Fields(`YOURBANKID ICLOUDAPPLE IDAPPLE TAXINDIA TAXINVOICE
		GTBANK FIRSTBANK GTB4NK BANKSYSTEM HDFCBNK BANCOSOL MPESAKE MYVISACARD AMEXUK POLICEKE NZGOVT GOVINDIA KRAPIN
		MYSARS ATOREFUND HMRCUK ITAX TAXREFUND TAXINFO MTNNG MYMTN AIRTELKE MEDICAREAU APPLEID AMAZONPAY DHLEXPRESS MYFEDEX`)
	assert.Equal(t, guarded, caught(t, guarded, r.patterns()...))
	ordinary := strings.Fields(`BURBANK FOODBANK NZFOODBANK TAXI GOTAXI TAXIDRIVER BANQUET URBANKIDS ARAMEX GOVINDA FIRSTAID KRAFT
		BIRDS TOMATO STAIRS HOSPITALITY PINEAPPLE HAPPIER GANDHI DHIRAJ`)
	assert.Empty(t, caught(t, ordinary, r.patterns()...))
	r.send(r.owner, r.submission(r.owner, "GTBANK")).ExpectError(422, "SID_RESTRICTED_REQUIREMENTS_UNMET")

	for _, pattern := range r.patterns() {
		r.admin.Send(http.MethodPut, patternsPath+"/"+pattern.ID.String(), pattern).Expect(200)
	}
}

func TestAnAdminEditsAPatternsExceptions(t *testing.T) {
	r := newRegistry(t)
	put := func(fields string) *testenv.Response {
		const banks = patternsPath + "/00000000-0000-4000-8000-000000000001"
		return r.admin.Send(http.MethodPut, banks, `{"pattern": "BANK", "category": "BANKING"`+fields+`}`)
	}
	isRestricted := func(value string) bool { return r.submit(r.owner, value).RestrictedPatternMatched }

	stored := put(`, "exceptions": ["toybank ", "SOUTHBANK", "TOYBANK"]`).Expect(200)
	assert.Contains(t, string(stored.Body), `"exceptions":["SOUTHBANK","TOYBANK"]`)
	assert.False(t, isRestricted("TOYBANK"))
	assert.True(t, isRestricted("BURBANK"))
	put("").Expect(200)
	assert.False(t, isRestricted("SOUTHBANK"), "a program that knows no exceptions does not erase them")
	put(`, "exceptions": []`).Expect(200)
	assert.True(t, isRestricted("TOYBANK2"))

	for _, unusable := range []string{`"TOYBNAK"`, `""`, `"LONGER THAN ANY BANK"`, strings.Repeat(`"BANKSY",`, 500) + `"BANKSY"`} {
		assert.Contains(t, put(`, "exceptions": [`+unusable+`]`).ExpectError(400, "BAD_REQUEST").Message, "exceptions")
	}
}

func TestWhatTheStartingPatternsCatchOfRealSenders(t *testing.T) {
	file, err := os.Open(testenv.ReferenceFile(t, "data/senders-india.csv"))
	require.NoError(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	var values, banks []string
	for _, row := range rows[1:] {
		values = append(values, row[0])
		if strings.Contains(row[0], "BANK") {
			banks = append(banks, row[0])
		}
	}
	patterns := newRegistry(t).patterns()
	require.Len(t, banks, 70)
	assert.Equal(t, banks, caught(t, banks, patterns...))

	var counts []int
	for _, pattern := range patterns {
		found := caught(t, values, pattern)
		t.Logf("%s: %d (%.2f%%) %s", pattern.Description, len(found), 100*float64(len(found))/float64(len(values)), found)
		counts = append(counts, len(found))
	}
	assert.Equal(t, []int{329, 14, 48, 34, 0, 2, 0, 2}, counts, "the manual gives these figures")
	assert.Len(t, caught(t, values, patterns...), 428)
}
