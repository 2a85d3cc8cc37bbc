package senderregistry_test

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

// sample returns a file of testdata/import, with the owner as its tenant.
func (r *registry) sample(name string) string {
	r.t.Helper()
	content, err := os.ReadFile("testdata/import/" + name)
	require.NoError(r.t, err)
	return strings.ReplaceAll(string(content), "11111111-2222-4333-8444-555555555555", r.owner.TenantID.String())
}

// register returns a file with a row for each value.
func (r *registry) register(values ...string) string {
	csv := "value,tenantId,registrantOrgName\n"
	for _, value := range values {
		csv += `"` + value + "\",OWNER,Acme\n"
	}
	return r.fillIn(csv)
}

func linesAndCodes(findings []app.LineFinding) (all []string) {
	for _, finding := range findings {
		all = append(all, fmt.Sprint(finding.Line, " ", finding.Code))
	}
	return all
}

func TestImportNeverLosesASuspension(t *testing.T) {
	r := newRegistry(t)
	report := r.importCSV("", r.sample("status-column.csv"))
	assert.Equal(t, 2, report.Imported)
	assert.Empty(t, report.Warnings)
	assert.Equal(t, active, r.status("KORATEA", r.owner))
	assert.Equal(t, suspended, r.status("KORALOAN", r.owner))
	assert.Equal(t, senderv1.Action_ACTION_BLOCK, r.verify("KORALOAN", r.owner).GetAction())

	hidden := r.fillIn("value,tenantId,registrantOrgName,Standing\nFIRST,OWNER,Acme,\nSECOND,OWNER,Acme,Suspended\n")
	refused := r.admin.Post(importPath, []byte(hidden)).ExpectError(http.StatusBadRequest, "IMPORT_STATE_IGNORED")
	assert.Contains(t, refused.Message, `"Standing"`)
	assert.Equal(t, unknown, r.status("FIRST", r.owner))

	unclear := r.importCSV("", r.fillIn("value,tenantId,registrantOrgName,Status\nTHIRD,OWNER,Acme,Inactive\nWIDE,OWNER,Acme,ＲＥＶＯＫＥＤ\n"))
	assert.Equal(t, []string{"2 BAD_REQUEST"}, linesAndCodes(unclear.Rejected))
	assert.Equal(t, revoked, r.status("WIDE", r.owner))
}

func TestImportWarnsOfABlankState(t *testing.T) {
	r := newRegistry(t)
	report := r.importCSV("", r.sample("blank-state.csv"))
	assert.Equal(t, []app.LineFinding{
		{Line: 3, Value: "HILLCAB2", Code: "IMPORT_STATE_BLANK", Message: `"HILLCAB2" has no state, and was taken as ACTIVE`},
	}, report.Warnings)
	assert.Equal(t, active, r.status("HILLCAB2", r.owner))
}

func TestImportNamesEveryIgnoredColumn(t *testing.T) {
	r := newRegistry(t)
	report := r.importCSV("", r.fillIn("Sender ID,Tenant,Company,Contact\nACME,OWNER,Acme,Jo\n"))
	assert.Equal(t, 1, report.Imported)
	want := app.LineFinding{Line: 1, Value: "Contact", Code: "IMPORT_COLUMN_IGNORED", Message: `the column "Contact" was ignored`}
	assert.Equal(t, []app.LineFinding{want}, report.Warnings)
}

func TestImportRejectsSeveralCodesInACell(t *testing.T) {
	r := newRegistry(t)
	lists := []string{
		"6161 / 7272", "6161, 6162", "6161;6162", "616 & 617", "616 or 617", "6161\n7272", "6161 6162", "6161-6165",
		"6161/2", "100/101/102", "32123/32124", "+254712000605-6",
		"+254712000605/6", "+49 30 123456/7", "+254712000605 / +254712000606", "0712000605/0712000606",
	}
	report := r.importCSV("", r.sample("two-codes-in-a-cell.csv")+r.register(lists...))
	require.Len(t, report.Rejected, 1+len(lists))
	for _, rejected := range report.Rejected {
		assert.Contains(t, rejected.Message, "seems to hold several codes", rejected.Value)
	}
	assert.Equal(t, unknown, r.status("61616162", r.owner))
	r.send(r.owner, r.submission(r.owner, "6161/6162")).ExpectError(http.StatusBadRequest, "SID_VALUE_INVALID")

	single := r.importCSV("", r.register("6161 7272", "+49 30/123456", "9 TO 5", "1&1 MAIL"))
	assert.Equal(t, 4, single.Imported)
	require.Equal(t, []string{"2 IMPORT_NUMBER_READ_AS"}, linesAndCodes(single.Warnings))
	assert.Contains(t, single.Warnings[0].Message, "the one short code 61617272")
}

func TestImportSaysHowANumberWasRead(t *testing.T) {
	r := newRegistry(t)
	file := r.sample("national-number-made-foreign.csv")
	guessed := r.importCSV("?dryRun=true", file)
	require.Len(t, guessed.Warnings, 1)
	assert.Contains(t, guessed.Warnings[0].Message, "was read as +432275079, a number of Austria (AT)")

	named := r.importCSV("?country=au", file+r.register("0432 275 080", "61432275081", "+254712000605", "254712000606", "6161", "ACME"))
	assert.Equal(t, []string{"2 IMPORT_NUMBER_READ_AS", "4 IMPORT_NUMBER_READ_AS"}, linesAndCodes(named.Warnings))
	assert.Contains(t, named.Warnings[0].Message, "was read as +61432275079, a number of Australia (AU)")
	require.Len(t, named.Rejected, 1)
	assert.Contains(t, named.Rejected[0].Message, "not a number of Australia (AU)")
	for _, value := range []string{"+61432275079", "+61432275080", "+61432275081", "+254712000605", "6161"} {
		assert.Equal(t, active, r.status(value, r.owner), value)
	}
	assert.Equal(t, unknown, r.status("+432275079", r.owner))

	lostItsZero := r.importCSV("?country=NZL", r.register("21123456"))
	require.Len(t, lostItsZero.Warnings, 1)
	assert.Contains(t, lostItsZero.Warnings[0].Message, "if it is a number of New Zealand (NZ), give it the type LONG")
	for _, country := range []string{"XX", "254", "Atlantis", "EU"} {
		r.admin.Post(importPath+"?country="+country, []byte(file)).ExpectError(http.StatusBadRequest, "IMPORT_OPTION_INVALID")
	}
}

func TestImportedTextVerifiesAsTyped(t *testing.T) {
	r := newRegistry(t)
	others := []string{
		"+44 020 7946 0018", "0027 (0)82 123 4567", "2340803 123 4567", "+39 (0)2 1234 5678", "+7 8 912 345 6789", "+254 (0)123",
	}
	report := r.importCSV("", r.sample("trunk-zero-import-vs-verify.csv")+r.register(others...))
	assert.Empty(t, report.Rejected)
	assert.Equal(t, []string{"6 IMPORT_NUMBER_READ_AS", "9 IMPORT_NUMBER_READ_AS"}, linesAndCodes(report.Warnings))
	r.assertActiveEverywhere(append(others, "+254 (0)712 000 605", "+254712000605")...)
	assert.Equal(t, mismatch, r.status("+254 (0)712 000 605", r.rival))
	found := r.anonymous.Get("/v1/sender-ids/public/search?q=" + url.QueryEscape("+254 (0)712 000 605")).Expect(http.StatusOK)
	assert.Contains(t, string(found.Body), "Lake Rides")
}

func TestImportTakesPunctuationOnlyWhereItIsAllowed(t *testing.T) {
	common := newRegistry(t)
	file := common.sample("sender-punctuation.csv")
	refused := common.importCSV("", file)
	require.Equal(t, []string{"2 SID_VALUE_INVALID", "3 SID_VALUE_INVALID"}, linesAndCodes(refused.Rejected))
	assert.Contains(t, refused.Rejected[0].Message, "registry.alpha_characters")

	r := common.replica(printableNames)
	report := r.importCSV("", file+r.register("'=A1", "'#WIN!", "''Twas", "'Tis", "=B1"))
	assert.Equal(t, []string{"8 IMPORT_APOSTROPHE_DROPPED"}, linesAndCodes(report.Warnings))
	assert.Equal(t, []string{"9 IMPORT_VALUE_DAMAGED"}, linesAndCodes(report.Rejected))
	r.assertActiveEverywhere("Mario's", "Yum!", "=A1", "#WIN!", "'Twas")
}
