package importfile_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

func FuzzRead(f *testing.F) {
	const dated = "value,tenantId,registrantOrgName,firstSubmittedAt\n"
	seeded.Fuzz(f, []string{
		"",
		"PK\x03\x04",
		withTenant(header + "A,$T,\"a\nB,$T,\"b \"\"c\"\"\"\r=\"01\",$T,Caf\xe9,,x"),
		withTenant("sep=;\nTitle\nValue;Tenant ID;Registrant Org Name\n2,5E+11;$T;a\n3-May;$T;b"),
		withTenant(dated + "A,$T,a,03/04/2026 2:30:05.1 PM +01:00\nB,$T,b,25th Apr 26\nC,$T,c,20260403T143000Z"),
		encode(f, bareUTF16BE, withTenant(header+"A,$T,Банк")),
	}, func(t *testing.T, file string) {
		r, err := importfile.Open(strings.NewReader(file), importfile.Options{})
		if err != nil {
			var problem *importfile.Problem
			require.ErrorAs(t, err, &problem)
			requireStorable(t, problem.Message)
			return
		}
		rows, line := drain(t, r), 1
		for _, row := range rows {
			require.Greater(t, row.Line, line)
			line = row.Line
			requireStorable(t, row.Value, row.TenantID, row.RegistrantOrgName, row.Type, row.Category, row.State, row.VerificationLevel)
			if row.Problem != nil {
				requireStorable(t, row.Problem.Message)
				continue
			}
			require.NotContains(t, []string{row.Value, row.TenantID, row.RegistrantOrgName}, "")
			_, err := row.FirstSubmittedAt.MarshalJSON()
			require.NoError(t, err)
		}
		// How the same text was saved makes no difference.
		if utf8.ValidString(file) && !strings.ContainsAny(file, "\x00\ufeff") && len(file) < 10_000 {
			require.Equal(t, rows, readAll(t, encode(t, utf16LE, file), importfile.Options{}))
		}
	})
}

func requireStorable(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		require.True(t, utf8.ValidString(text), "%q", text)
		require.NotContains(t, text, "\x00")
	}
}
