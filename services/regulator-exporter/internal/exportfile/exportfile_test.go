package exportfile

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
)

func sample() *senderv1.SnapshotRow {
	day := func(n int) int64 { return time.Date(2027, 1, n, 9, 30, 0, 0, time.UTC).UnixMicro() }
	return &senderv1.SnapshotRow{
		SenderIdInternalId: "left out", Value: "ACME", Type: "ALPHA", Category: "BANKING", RegistrantOrgName: "Acme Bank, Ltd",
		VerificationLevel: "NOTARISED", State: "SUSPENDED", ReputationScore: 0, UpdatedAtMicros: day(9),
		FirstSubmittedAtMicros: day(1) + 250, KycApprovedAtMicros: day(2), VerifiedAtMicros: day(3), SuspendedAtMicros: day(4),
	}
}

func TestRowsHaveExactlyTheRegulatorsFields(t *testing.T) {
	//nolint:testifylint // The bytes are signed, so their order matters too.
	assert.Equal(t, `{"value":"ACME","type":"ALPHA","category":"BANKING","registrantOrgName":"Acme Bank, Ltd",`+
		`"currentVerificationLevel":"NOTARISED","state":"SUSPENDED","firstSubmittedAt":"2027-01-01T09:30:00.00025Z",`+
		`"kycApprovedAt":"2027-01-02T09:30:00Z","verifiedAt":"2027-01-03T09:30:00Z","suspendedAt":"2027-01-04T09:30:00Z",`+
		`"revokedAt":null,"reputationScore":0}`+"\n", string(JSONLines.AppendRow(JSONLines.Header(), sample())))

	assert.Equal(t, "value,type,category,registrantOrgName,currentVerificationLevel,state,"+
		"firstSubmittedAt,kycApprovedAt,verifiedAt,suspendedAt,revokedAt,reputationScore\r\n"+
		`ACME,ALPHA,BANKING,"Acme Bank, Ltd",NOTARISED,SUSPENDED,`+
		"2027-01-01T09:30:00.00025Z,2027-01-02T09:30:00Z,2027-01-03T09:30:00Z,2027-01-04T09:30:00Z,,0\r\n", string(CSV.AppendRow(CSV.Header(), sample())))
}

func TestCellsStayTextInASpreadsheet(t *testing.T) {
	for _, text := range []string{
		"=cmd|' /C calc'!A0", "+254712345678", "-1+1", "@SUM(A1)", " =1+1", "＝1+1", "'quoted",
		"00123", "254712345678", "1E5", "1E+5", "MAR-1", "1 March", "1/2", "12.50", "5 PM", "50%", "(12)", "TRUE", "false",
		"#N/A", "#REF!",
	} {
		assert.Equal(t, "'"+text, string(appendCell(nil, text)))
	}
	for _, text := range []string{
		"", "ACME", "40404", "3M", "MAY", "A+B", "FM/HEALTH", "#1 Taxis", "Channel 4", "Société Générale", "د افغانستان بانک",
	} {
		assert.Equal(t, text, string(appendCell(nil, text)))
	}
	assert.Equal(t, `"'=HYPERLINK(""x"",""y"")"`, string(appendCell(nil, `=HYPERLINK("x","y")`)))
	assert.Equal(t, "\"'\t=1\"", string(appendCell(nil, "\t=1")))
}

func TestAnyNameIsReadBackAsItWas(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		row := sample()
		row.RegistrantOrgName = rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune("=+'\",;\\\n 01E")))).Draw(t, "name")

		line := JSONLines.AppendRow(nil, row)
		var decoded struct{ RegistrantOrgName string }
		require.NoError(t, json.Unmarshal(line, &decoded))
		require.Equal(t, row.GetRegistrantOrgName(), decoded.RegistrantOrgName)
		require.Equal(t, 1, bytes.Count(line, []byte("\n")))

		records, err := csv.NewReader(bytes.NewReader(CSV.AppendRow(CSV.Header(), row))).ReadAll()
		require.NoError(t, err)
		require.Len(t, records, 2)
		require.NotRegexp(t, `^\s*[=+@-]`, records[1][3])
		// Go's reader turns CRLF within a cell into LF.
		require.Equal(t, strings.ReplaceAll(row.GetRegistrantOrgName(), "\r\n", "\n"), strings.TrimPrefix(records[1][3], "'"))
	})
}

func BenchmarkAppendRow(b *testing.B) {
	for _, format := range Formats {
		b.Run(string(format), func(b *testing.B) {
			row, line := sample(), []byte(nil)
			b.ReportAllocs()
			for b.Loop() {
				line = format.AppendRow(line[:0], row)
			}
		})
	}
}
