package importfile_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

func readValue(t *testing.T, cell string) importfile.Row {
	t.Helper()
	return readAll(t, withTenant(header+`"`+cell+`",$T,Acme`), importfile.Options{})[0]
}

func TestDamagedValuesAreRefused(t *testing.T) {
	for _, value := range []string{
		"2.5E+11", "2,5E+11", "3E+11", "1e-05", "2.5e11",
		"12345.0", "12345,00", "12,345", "1,234,567.00", "1.234,00", "12 345,00", "+93701234567.0",
		"-879", "=93701234567",
		"3-May", "03-MAY", "May-26", "3 May", "03. Mai", "3-May-26", "3/4", "03/04/2026", "03.04.2026",
		"2026-04-03", "2026-04-03 00:00:00", "12:30",
		"#NAME?", "#REF!", "#N/A", "#DIV/0!", "#¡VALOR!", "#ИМЯ?", "########", "Err:502",
	} {
		t.Run(value, func(t *testing.T) {
			row := readValue(t, value)
			require.NotNil(t, row.Problem)
			assert.Equal(t, importfile.CodeValueDamaged, row.Problem.Code)
			assert.Contains(t, row.Problem.Message, strconv.Quote(value))
			assert.Equal(t, value, row.Value)
		})
	}
}

func TestRealValuesPass(t *testing.T) {
	for _, value := range []string{
		"1E5", "3MAY", "3MAY26", "MAY 26", "MAYBANK", "A-1", "7-ELEVEN", "AT&T", "WEB2.0", "TRUE", "MAY-365",
		"0123", "20260403", "+20260403", "123-456", "12-34-56",
		"+93701234567", "+93 70 123 4567", "+1 (202) 555-0100", "+1.202.555.0100", "+93.701234567",
	} {
		t.Run(value, func(t *testing.T) {
			row := readValue(t, value)
			assert.Nil(t, row.Problem)
			assert.Equal(t, value, row.Value)
		})
	}
}

func TestProtectionVouchesForDatesOnly(t *testing.T) {
	date := readValue(t, "'3-May")
	assert.Nil(t, date.Problem)
	assert.Equal(t, "3-May", date.Value)
	assert.NotNil(t, readValue(t, "'2.5E+11").Problem)
}
