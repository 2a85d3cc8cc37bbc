package importfile_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

// readDates reads a column of dates and gives each in RFC 3339, or its problem's code.
func readDates(t *testing.T, order dates.Order, cells ...string) []string {
	t.Helper()
	file := "value;tenantId;registrantOrgName;firstSubmittedAt\n"
	for _, date := range cells {
		file += withTenant("A;$T;a;") + date + "\n"
	}
	var got []string
	for i, row := range readAll(t, file, importfile.Options{DateOrder: order}) {
		if row.Problem != nil {
			assert.Contains(t, row.Problem.Message, cells[i])
			got = append(got, row.Problem.Code)
			continue
		}
		got = append(got, row.FirstSubmittedAt.Format(time.RFC3339Nano))
	}
	return got
}

func TestDateSpellings(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2026-04-03T00:00:00Z": {
			"2026-04-03", "2026-4-3", "2026/04/03", "2026.04.03", "20260403", "2026-Apr-03", "03.04.2026", "3. 4. 26",
			"3 Apr 2026", "03-Apr-26", "03APR2026", "3rd of April 2026", "April 3rd, 2026", "Apr. 3, 2026",
			"Friday, April 3, 2026", "3 avril 2026", "3 de abril de 2026", "2026-04-03 12:00 AM", "'2026-04-03",
		},
		"2026-04-03T14:30:00Z": {
			"2026-04-03T14:30:00Z", "2026-04-03T14:30", "2026-04-03 14:30:00", "2026-04-03T19:00:00+04:30",
			"2026-04-03 15:30:00+01", "2026-04-03 09:30 -0500", "2026-04-04T00:30:00+10:00", "20260403T143000Z",
			"2026-04-03 14:30:00 UTC", "2026-04-03 15:30:00 +0100 WAT", "3 Apr 2026 15:30 GMT+1",
			"3 Apr 2026 2:30pm", "April 3, 2026 at 2:30\u00a0p.m.", "Fri, 03 Apr 2026 14:30:00 GMT", "Fri Apr  3 14:30:00 2026",
		},
		"2026-04-03T12:00:00Z":       {"3 Apr 2026 12 PM", "2026-04-03 12:00:00 PM"},
		"2026-04-03T14:30:05.25Z":    {"2026-04-03T14:30:05.250Z", "2026-04-03 14:30:05,25"},
		"1999-12-31T00:00:00Z":       {"31-Dec-99", "12/31/99", "31-12-1999"},
		"2026-04-04T00:00:00Z":       {"04/04/2026"},
		importfile.CodeDateAmbiguous: {"03/04/2026", "03-04-2026", "26-04-03", "46115", "46115.5"},
		importfile.CodeDateInvalid: {
			"soon", "2026", "April 2026", "3 Apr", "2026-02-30", "2026-25-04", "31/31/2026", "3 Foo 2026", "1899-12-30",
			"0001-01-01T00:00:00Z", "2026-04-03 25:00", "2026-04-03 14:30 PM", "2026-04-03 14:30 IST",
			"2026-04-03 14:30 +25:00", "2026-04-03-05:00", "2026-04-03+05:00", "2026-04-03 14:305", "3 Apr 14:30",
		},
	} {
		for _, spelling := range spellings {
			assert.Equal(t, []string{want}, readDates(t, "", spelling), spelling)
		}
	}
}

func TestDateOrder(t *testing.T) {
	const (
		march4, april3, april25 = "2026-03-04T00:00:00Z", "2026-04-03T00:00:00Z", "2026-04-25T00:00:00Z"
		ambiguous, invalid      = importfile.CodeDateAmbiguous, importfile.CodeDateInvalid
	)
	tests := []struct {
		name        string
		order       dates.Order
		dates, want []string
	}{
		{"later day-first date", "", []string{"03/04/2026", "25/04/2026"}, []string{april3, april25}},
		{"later month-first date", "", []string{"3/4/26", "4/25/26 0:00"}, []string{march4, april25}},
		{"contradiction", "", []string{"25/04/2026", "03/04/2026", "04/25/2026"}, []string{april25, ambiguous, april25}},
		{"other shapes settle nothing", "", []string{"03/04/2026", "25.04.2026", "25 Apr 2026"}, []string{ambiguous, april25, april25}},
		{"impossible dates settle nothing", "", []string{"03/04/2026", "31/04/2026"}, []string{ambiguous, invalid}},
		{"dots yield to evidence", "", []string{"03.04.2026", "04.25.2026"}, []string{march4, april25}},
		{"day first", dates.DayFirst, []string{"03/04/2026", "03-04-26", "04/25/2026"}, []string{april3, april3, invalid}},
		{"month first", dates.MonthFirst, []string{"03/04/2026", "2026-04-03", "3 Apr 2026"}, []string{march4, april3, april3}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.Equal(t, tt.want, readDates(t, tt.order, tt.dates...))
		})
	}
}
