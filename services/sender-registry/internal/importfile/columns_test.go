package importfile_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

// notesOf gives each note of a file as its line, its code and its subject.
func notesOf(t *testing.T, file string, opts importfile.Options) (notes []string) {
	t.Helper()
	r, err := importfile.Open(strings.NewReader(file), opts)
	require.NoError(t, err)
	require.NoError(t, r.Close())
	for _, note := range r.Notes() {
		assert.Contains(t, note.Message, note.Subject)
		notes = append(notes, fmt.Sprint(note.Line, " ", note.Code, " ", note.Subject))
	}
	return notes
}

func refusalOf(t *testing.T, file string, opts importfile.Options) *importfile.Problem {
	t.Helper()
	_, err := importfile.Open(strings.NewReader(file), opts)
	var problem *importfile.Problem
	require.ErrorAs(t, err, &problem)
	return problem
}

func TestUsualColumnNames(t *testing.T) {
	want := []importfile.Row{{
		Line: 2, Value: "ACME", TenantID: tenant, RegistrantOrgName: "Acme", Type: "alpha", Category: "Banking",
		State: "Suspended", VerificationLevel: "OTP", FirstSubmittedAt: time.Date(2026, 4, 3, 0, 0, 0, 0, time.UTC),
	}}
	for _, names := range []string{
		"Sender ID,Tenant,Company,Sender type,Sector,Status,Verification,Date registered",
		"HEADER,tenant_uuid,Principal Entity Name,ID type,Industry,Registration status,KYC level,Submitted on",
		"Alpha tag (required),Tenant ID,Name,type,category,Status (Active/Suspended),Level,created_at",
	} {
		file := withTenant(names + "\nACME,$T,Acme,alpha,Banking,Suspended,OTP,2026-04-03")
		assert.Equal(t, want, readAll(t, file, importfile.Options{}), names)
	}
}

func TestEveryIgnoredColumnIsNamed(t *testing.T) {
	const ignored, readAs = " IMPORT_COLUMN_IGNORED ", " IMPORT_COLUMN_READ_AS "
	const withNotes = "value,tenantId,registrantOrgName,Notes\n"
	for file, want := range map[string][]string{
		"Sender,Tenant,Company,Status\nA,$T,a,Active":                             nil,
		"Title\nvalue,tenantId,Company,Name,Notes\nA,$T,a,Jo,":                    {"2" + ignored + "Name", "2" + ignored + "Notes"},
		"value,tenantId,Name\nA,$T,a":                                             {"1" + readAs + "Name"},
		"Sender ID," + header + "17,A,$T,a":                                       {"1" + ignored + "Sender ID"},
		"value,tenantId,Company,Sector,Industry\nA,$T,a,b,c":                      {"1" + ignored + "Sector", "1" + ignored + "Industry"},
		",," + header + "0,,A,$T,a":                                               {"1" + ignored + "column 1"},
		header + "A,$T,a\n" + withNotes + "B,$T,b,\n" + withNotes:                 {"3" + ignored + "Notes"},
		"Without suspended senders\nActivated on," + header + "2020-01-01,A,$T,a": {"2" + ignored + "Activated on"},
		"Brand," + header + "Active,ACTIVE,$T,a":                                  {"1" + ignored + "Brand"},
		"state,Status," + header + "SUSPENDED,Suspended,A,$T,a":                   {"1" + ignored + "Status"},
		"state,suspendedAt," + header + "ACTIVE,2020-01-01,A,$T,a":                {"1" + ignored + "suspendedAt"},
		"state,Notes," + header + "ACTIVE,Suspended in 2019 once,A,$T,a":          {"1" + ignored + "Notes"},
	} {
		assert.Equal(t, want, notesOf(t, withTenant(file), importfile.Options{}), file)
	}
}

func TestAnIgnoredColumnOfStatesRefusesTheFile(t *testing.T) {
	for file, mention := range map[string]string{
		"Standing," + header + ",A,$T,a\n suspended ,B,$T,b":       `seems to hold states, such as "suspended" on line 3`,
		"Flag," + header + "Active,A,$T,a\nSusp.,B,$T,b":           `"Flag"`,
		"Remarks," + header + "Revoked (fraud),A,$T,a":             `"Remarks"`,
		"Wide," + header + "ＲＥＶＯＫＥＤ.,A,$T,a":                       `"Wide"`,
		"Outcome," + header + "On hold,A,$T,a":                     `"Outcome"`,
		"Is active?," + header + "no,A,$T,a":                       `"Is active?"`,
		"Suspended on," + header + "2026-01-01,A,$T,a":             `"Suspended on"`,
		"Suspended (Yes/No)," + header + "Yes,A,$T,a":              `"Suspended (Yes/No)"`,
		"Active (1/0)," + header + "0,A,$T,a":                      `"Active (1/0)"`,
		"Sender blocked," + header + "TRUE,A,$T,a":                 `"Sender blocked"`,
		"Date of suspension," + header + "2026-01-01,A,$T,a":       `"Date of suspension"`,
		"Verification," + header + "Revoked,A,$T,a":                `"Verification"`,
		"state,Suspended," + header + ",Yes,A,$T,a":                `"Suspended"`,
		"Suspended senders\n" + header + "A,$T,a":                  `the title "Suspended senders"`,
		"Line status," + header + "S,A,$T,a":                       `"Line status"`,
		"," + header + "Blocked,A,$T,a":                            "the column 1 ",
		"State,Status," + header + "NSW,Suspended,A,$T,a":          `"Status"`,
		"Status,Sender status," + header + "Active,Revoked,A,$T,a": `"Status"`,
		header + "A,$T,a\nFlag," + header + "Barred,B,$T,b":        `"Flag"`,
	} {
		problem := refusalOf(t, withTenant(file), importfile.Options{})
		assert.Equal(t, importfile.CodeStateIgnored, problem.Code, file)
		assert.Contains(t, problem.Message, mention)
	}
}

func TestTwoNamesForARequiredColumnAreRefused(t *testing.T) {
	problem := refusalOf(t, withTenant("Sender ID,Sender name,Tenant,Company\n1001,ACME,$T,Acme"), importfile.Options{})
	assert.Equal(t, importfile.CodeColumnDuplicate, problem.Code)
	assert.Contains(t, problem.Message, `"Sender ID" and "Sender name"`)
}

func TestACellThatDoesNotFitAnotherNameCostsAWarning(t *testing.T) {
	row := readAll(t, withTenant("Sector,Created,"+header+"Retail,by Jo,A,$T,a"), importfile.Options{})[0]
	assert.Nil(t, row.Problem)
	assert.Empty(t, row.Category)
	require.Len(t, row.Warnings, 2)
	assert.Equal(t, `the cell under "Sector" was ignored: "Retail" is no known category`, row.Warnings[0].Message)
	assert.Contains(t, row.Warnings[1].Message, `"by Jo" is not a readable date`)
}
