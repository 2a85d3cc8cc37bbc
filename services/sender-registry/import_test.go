package senderregistry_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

const importPath = "/v1/admin/sender-ids/import"

func (r *registry) fillIn(csv string) string {
	return strings.NewReplacer("OWNER", r.owner.TenantID.String(), "RIVAL", strings.ToUpper(r.rival.TenantID.String())).Replace(csv)
}

func codesByLine(findings []app.LineFinding) map[int]string {
	codes := map[int]string{}
	for _, finding := range findings {
		codes[finding.Line] = finding.Code
	}
	return codes
}

func TestImportReportsEachLine(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.rival, "THEIRS", "ACMESHOP")
	r.submit(r.owner, "APPLIED")
	csv := r.fillIn(`value,tenantId,registrantOrgName,state,verificationLevel,category,firstSubmittedAt
Fresh,OWNER,"Fresh, Ltd",,,,3 Apr 2021
PAUSED,OWNER,Acme,suspended,otp,banking,
GONE,OWNER,Acme,REVOKED,,,
THEIRS,OWNER,Acme,,,,
APPLIED,OWNER,Acme,,,,
fresh,RIVAL,Rival,,,,
FRESH,OWNER,"Fresh, Ltd",,,,
TWELVELETTER,OWNER,Acme,,,,
NOBODY,17,Acme,,,,
PENDING,OWNER,Acme,SUBMITTED,,,
2.5E+11,OWNER,Acme,,,,
VAGUE,OWNER,Acme,,,,03/04/2021
FUTURE,OWNER,Acme,,,,2099-01-01
MY BANK,OWNER,Acme,,,,
ACM3SHOP,OWNER,Acme,,,,
ALERT,OWNER,Acme,,,,
`)
	rejected := map[int]string{
		5: "SID_VALUE_TAKEN", 6: "SID_VALUE_TAKEN", 7: "SID_VALUE_TAKEN", 9: "SID_VALUE_INVALID", 10: "BAD_REQUEST", 11: "BAD_REQUEST",
		12: "IMPORT_VALUE_DAMAGED", 13: "IMPORT_DATE_AMBIGUOUS", 14: "BAD_REQUEST",
	}

	dry := r.importCSV("?dryRun=true", csv)
	assert.Equal(t, unknown, r.status("FRESH", r.owner))
	for _, report := range []app.ImportProgress{dry, r.importCSV("", csv)} {
		assert.Equal(t, []int{16, 6, 1}, []int{report.Rows, report.Imported, report.Unchanged})
		assert.Equal(t, rejected, codesByLine(report.Rejected))
		assert.Equal(t, []string{
			"2 IMPORT_STATE_BLANK", "15 IMPORT_STATE_BLANK", "15 SID_RESTRICTED",
			"16 IMPORT_STATE_BLANK", "16 SID_LOOKALIKE", "17 IMPORT_STATE_BLANK",
		}, linesAndCodes(report.Warnings))
	}
	assert.Equal(t, active, r.status("FRESH", r.owner))
	assert.Equal(t, active, r.status("MY BANK", r.owner))
	assert.Equal(t, active, r.status("THEIRS", r.rival))
	assert.Equal(t, suspended, r.status("PAUSED", r.owner))
	assert.Equal(t, revoked, r.status("GONE", r.owner))
	fresh, paused := r.find("FRESH"), r.find("PAUSED")
	assert.Equal(t, "Fresh, Ltd", fresh.OrgName)
	assert.Equal(t, time.Date(2021, 4, 3, 0, 0, 0, 0, time.UTC), fresh.FirstSubmittedAt)
	assert.Equal(t, registration.CategoryOther, fresh.Category)
	assert.Equal(t, registration.LevelOTP, paused.Level)
	assert.Len(t, r.AwaitMessages(events.SenderImported, 8), 8)

	// Running it again undoes no suspension and, a year on, no revocation.
	r.suspend(fresh)
	r.advance(registration.Reservation)
	again := r.importCSV("?dateOrder=mdy", csv)
	assert.Equal(t, []int{1, 7}, []int{again.Imported, again.Unchanged})
	assert.Equal(t, "SID_IMPORT_DIFFERS", codesByLine(again.Warnings)[2])
	assert.Equal(t, suspended, r.status("FRESH", r.owner))
	assert.Equal(t, revoked, r.status("GONE", r.owner))
	assert.Equal(t, time.March, r.find("VAGUE").FirstSubmittedAt.Month())

	stopped := r.importCSV("", r.fillIn("value,tenantId,registrantOrgName,state\nMY BANK,OWNER,Acme,SUSPENDED\n"))
	assert.Equal(t, map[int]string{2: "SID_INVALID_STATE"}, codesByLine(stopped.Rejected))

	r.imported(r.rival, "GONE")
	assert.Equal(t, active, r.status("GONE", r.rival))
	assert.True(t, r.checkAudit("").Intact)
}

func TestImportReadsWhatASpreadsheetSaves(t *testing.T) {
	r := newRegistry(t)
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(
		r.fillIn("Register of senders\r\n\r\nRegistrant Org Name\tTENANT_ID\tValue\r\nSociété Générale\tOWNER\tsocgen\r\n\t\t\r\n"))
	require.NoError(t, err)
	assert.Equal(t, 1, r.importCSV("", saved).Imported)
	assert.Equal(t, "Société Générale", r.verify("SOCGEN", r.owner).GetRegistrantOrgName())

	assert.Contains(t, r.admin.Post(importPath, []byte("value,registrantOrgName\nA,B\n")).ExpectError(400, "IMPORT_COLUMN_MISSING").Message, "tenantId")
	r.admin.Post(importPath, []byte{}).ExpectError(400, "IMPORT_FILE_EMPTY")
	r.admin.Post(importPath+"?dry_run=true", []byte(saved)).ExpectError(400, "BAD_REQUEST")
	r.admin.Post(importPath+"?dryRun=maybe", []byte(saved)).ExpectError(400, "BAD_REQUEST")
	r.reviewer.Post(importPath, []byte(saved)).ExpectError(403, "FORBIDDEN")
}

func TestImportsRaceAndStreamProgress(t *testing.T) {
	first := newRegistry(t)
	replicas := []*registry{first, first.replica()}
	var csv strings.Builder
	csv.WriteString("value,tenantId,registrantOrgName\n")
	for i := range 1200 {
		fmt.Fprintf(&csv, "%d,%s,Acme\n", 10000+i, first.owner.TenantID)
	}

	responses, _ := race(2, func(i int) *testenv.Response {
		return replicas[i].admin.With("Accept", "application/x-ndjson").Post(importPath, []byte(csv.String()))
	})
	imported := 0
	for _, response := range responses {
		var seen []int
		var progress app.ImportProgress
		for line := range bytes.Lines(response.Expect(200).Body) {
			require.NoError(t, json.Unmarshal(line, &progress))
			seen = append(seen, progress.Imported+progress.Unchanged)
		}
		assert.Equal(t, []int{1000, 1200}, seen)
		assert.True(t, progress.Done)
		imported += progress.Imported
	}
	assert.Equal(t, 1200, imported)
	for _, replica := range replicas {
		replica.awaitStatus("11199", first.owner, active)
	}
}
