package importfile_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

func TestReadsEveryColumn(t *testing.T) {
	rows := readAll(t, withTenant("First submitted at,notes,STATE,Verification-Level,tenant_id,Category,Type,Registrant Org. Name,Value *\n"+
		"2026-04-03,ignored,SUSPENDED,OTP,$T,BANK,ALPHA,Acme,ACME\n"), importfile.Options{})
	assert.Equal(t, []importfile.Row{{
		Line: 2, Value: "ACME", TenantID: tenant, RegistrantOrgName: "Acme", Type: "ALPHA", Category: "BANK",
		State: "SUSPENDED", VerificationLevel: "OTP", FirstSubmittedAt: time.Date(2026, 4, 3, 0, 0, 0, 0, time.UTC),
	}}, rows)
}

func TestEncodings(t *testing.T) {
	const western, cyrillic = "Société d’Été – €", "Банк Москвы"
	// The name comes late, so that only a look at the whole file can judge it.
	file := func(name string) string {
		return withTenant(header + strings.Repeat("A,$T,Plain\n", 2000) + "B,$T," + name + "\n")
	}
	tests := []struct{ name, file, option, want string }{
		{"UTF-8", file(western), "", western},
		{"UTF-8 with BOM", "\ufeff" + file(western), "", western},
		{"UTF-16LE", encode(t, utf16LE, file(cyrillic)), "", cyrillic},
		{"UTF-16BE", encode(t, utf16BE, file(cyrillic)), "", cyrillic},
		{"UTF-16LE without BOM", encode(t, bareUTF16LE, file(cyrillic)), "", cyrillic},
		{"UTF-16BE without BOM", encode(t, bareUTF16BE, "گزارش\n"+file(cyrillic)), "", cyrillic},
		{"UTF-32", encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), file(western)), "", western},
		{"Windows-1252", encode(t, charmap.Windows1252, file(western)), "", western},
		{"named code page", encode(t, charmap.Windows1251, file(cyrillic)), "Windows-1251", cyrillic},
		{"BOM overrules the option", "\ufeff" + file(western), "windows-1252", western},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			rows := readAll(t, tt.file, importfile.Options{Encoding: tt.option})
			require.Len(t, rows, 2001)
			assert.Nil(t, rows[2000].Problem)
			assert.Equal(t, tt.want, rows[2000].RegistrantOrgName)
		})
	}
}

func TestLayouts(t *testing.T) {
	// Each row is given as its line, its value, and its name or problem.
	tests := []struct {
		name, file string
		want       []string
	}{
		{"header alone", header, nil},
		{"mixed line ends", "value,tenantId,registrantOrgName\r\nA,$T,a\rB,$T,b\nC,$T,c", []string{"2 A a", "3 B b", "4 C c"}},
		{"semicolons", "value;tenantId;registrantOrgName\nA;$T;a, b, c, d", []string{"2 A a, b, c, d"}},
		{"tabs", "value\tnotes\ttenantId\tregistrantOrgName\nA\t\t\"$T\"\t\"a\"", []string{"2 A a"}},
		{"sep line", "\ufeffsep=^\nvalue^tenantId^registrantOrgName\nA^$T^a", []string{"3 A a"}},
		{"stale sep line", "sep=;,,\n" + header + "A,$T,a", []string{"3 A a"}},
		{"titles", "\"Senders; Q1, 2026\nTenant ID,$T\n,,\n" + header + "A,$T,a", []string{"5 A a"}},
		{"empty rows", header + "\n,,\n \"\" , \nA,$T,a\n\x1a", []string{"5 A a"}},
		{"NUL padding", header + "A,$T,a\n" + strings.Repeat("\x00", 500), []string{"2 A a"}},
		{"trailing empty columns", "value,tenantId,registrantOrgName,,\nA,$T,a,,,,", []string{"2 A a"}},
		{"unnamed index column", "," + header + "0,A,$T,a", []string{"2 A a"}},
		{"wrapped header", "value,\"Tenant\nID\",registrantOrgName\nA,$T,a", []string{"3 A a"}},
		{"repeated header", header + "A,$T,a\n\ufeff" + header + "B,$T,b", []string{"2 A a", "4 B b"}},
		{"header repeated in another order", header + "A,$T,a\nregistrantOrgName,tenantId,value\nb,$T,B", []string{"2 A a", "4 B b"}},
		{"quoted cells", header + "A,$T,\"a, \"\"b\"\"\r\nc, d, e\"\nB,$T,b", []string{"2 A a, \"b\"\nc, d, e", "4 B b"}},
		{"spaces around separators", "value , tenantId , registrantOrgName\n A , $T , \"a, b\" ", []string{"2 A a, b"}},
		{"quotes inside a bare cell", header + "A,$T,5\" Disks\nB,$T,Joe \"Big\"", []string{`2 A 5" Disks`, `3 B Joe "Big"`}},
		{"invisible characters", header + "\u00a0HP\u00a0POL\u200e,$T,\ufeffa\u200cb", []string{"2 HP POL a\u200cb"}},
		{"protected cells", header + "=\"0123\",$T,'t Hoekje\n\"=\"\"0124\"\"\",$T,'+Plus\n'+9370,'$T,#1 Taxis",
			[]string{"2 0123 't Hoekje", "3 0124 +Plus", "4 +9370 #1 Taxis"}},
		{"short rows", "value,tenantId,registrantOrgName,state\nA,$T,a\nB,$T\n,$T,c",
			[]string{"2 A a", "3 B IMPORT_CELL_MISSING", "4  IMPORT_CELL_MISSING"}},
		{"unquoted comma", header + "A,$T,Acme,Ltd", []string{"2 A IMPORT_CELL_EXTRA"}},
		{"unquoted comma under an unnamed column", "value,tenantId,registrantOrgName,\nA,$T,Acme,Ltd", []string{"2 A IMPORT_CELL_EXTRA"}},
		{"unquoted comma before an empty last cell", "value,tenantId,registrantOrgName,notes\nA,$T,Acme, Ltd,\nB,$T,b,note,",
			[]string{"2 A IMPORT_CELL_EXTRA", "3 B b"}},
		{"unclosed quote", header + "A,$T,\"a\nB,$T,b", []string{"2 A IMPORT_QUOTE_BROKEN", "3 B b"}},
		{"unclosed quote before a quoted cell", header + "A,$T,\"a\nB,$T,\"b\"", []string{"2 A IMPORT_QUOTE_BROKEN", "3 B b"}},
		{"undoubled quote", header + "A,$T,\"a \"b\" c\"\nB,$T,b", []string{"2 A IMPORT_QUOTE_BROKEN", "3 B b"}},
		{"stray quotes that pair up", header + "A,$T,\"a\nB,$T,b\nC,$T,c\"",
			[]string{"2 A IMPORT_QUOTE_BROKEN", "3 B b", "4 C IMPORT_QUOTE_BROKEN"}},
		{"stray quotes that would swap tenants", "value,registrantOrgName,tenantId\nA,\"a,$T\nB,b\",$T",
			[]string{"2 A IMPORT_QUOTE_BROKEN", "3 B IMPORT_QUOTE_BROKEN"}},
		{"unreadable cells", "\ufeff" + header + "A,$T,Caf\xe9\nB\x00B,$T,b\nC,$T,Café",
			[]string{"2 A IMPORT_CELL_UNREADABLE", "3 B\ufffdB IMPORT_CELL_UNREADABLE", "4 C Café"}},
		{"formula error in a name", header + "A,$T,#N/A", []string{"2 A IMPORT_VALUE_DAMAGED"}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var got []string
			for _, row := range readAll(t, withTenant(tt.file), importfile.Options{}) {
				outcome := row.RegistrantOrgName
				if row.Problem != nil {
					outcome = row.Problem.Code
				} else {
					assert.Equal(t, tenant, row.TenantID)
				}
				got = append(got, fmt.Sprintf("%d %s %s", row.Line, row.Value, outcome))
			}
			assert.Equal(t, tt.want, got)
		})
	}
}

func TestUnclosedQuoteInALongFileCostsOneRow(t *testing.T) {
	rows := readAll(t, withTenant(header+"A,$T,\"a\n"+strings.Repeat("B,$T,b\n", 500)), importfile.Options{})
	require.Len(t, rows, 501)
	require.NotNil(t, rows[0].Problem)
	for i, row := range rows[1:] {
		require.Equal(t, importfile.Row{Line: i + 3, Value: "B", TenantID: tenant, RegistrantOrgName: "b"}, row)
	}
}

func TestUnusableFiles(t *testing.T) {
	tests := []struct {
		name, file     string
		opts           importfile.Options
		code, mentions string
	}{
		{name: "empty", code: importfile.CodeFileEmpty, mentions: "empty"},
		{name: "blank", file: "\ufeff\r\n,,\r\n", code: importfile.CodeFileEmpty, mentions: "empty"},
		{name: "xlsx", file: "PK\x03\x04\x14\x00", code: importfile.CodeFileNotCSV, mentions: ".xlsx"},
		{name: "xls", file: "\xd0\xcf\x11\xe0\xa1\xb1", code: importfile.CodeFileNotCSV, mentions: ".xls"},
		{name: "PDF", file: "%PDF-1.7\n", code: importfile.CodeFileNotCSV, mentions: "PDF"},
		{name: "image", file: "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00\x08", code: importfile.CodeFileNotCSV, mentions: "binary"},
		{name: "mixed encodings", file: header + "A,$T,Café\nB,$T,Caf\xe9", code: importfile.CodeEncodingMixed, mentions: "line 3"},
		{name: "mixed on one line", file: header + "A,$T,Café Caf\xe9", code: importfile.CodeEncodingMixed, mentions: "line 2"},
		{name: "unnamed code page", file: header + "A,$T,\xc1\xe0\xed\xea", code: importfile.CodeEncodingUnknown, mentions: "windows-1251"},
		{name: "missing column", file: "Title\nvalue;registrantOrgName\nA;a", code: importfile.CodeColumnMissing, mentions: "line 2 has no column named tenantId;"},
		{name: "no header", file: "A,$T,a", code: importfile.CodeColumnMissing, mentions: "value, tenantId, registrantOrgName"},
		{name: "column named twice", file: "Tenant ID," + header, code: importfile.CodeColumnDuplicate, mentions: "tenantId twice, in columns 1 and 3"},
		{name: "header sorted among rows", file: "A,$T,a\n" + header + "Z,$T,z", code: importfile.CodeRowAboveHeader, mentions: "line 1"},
		{name: "unknown encoding", file: header, opts: importfile.Options{Encoding: "morse"}, code: importfile.CodeOptionInvalid, mentions: "morse"},
		{name: "unknown date order", file: header, opts: importfile.Options{DateOrder: "ydm"}, code: importfile.CodeOptionInvalid, mentions: "ydm"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			_, err := importfile.Open(strings.NewReader(withTenant(tt.file)), tt.opts)
			var problem *importfile.Problem
			require.ErrorAs(t, err, &problem)
			assert.Equal(t, tt.code, problem.Code)
			assert.Contains(t, problem.Message, tt.mentions)
		})
	}
}

func TestLongLineIsRefusedWithoutReadingIt(t *testing.T) {
	for _, bom := range []string{"", "\ufeff"} {
		src := strings.NewReader(bom + header + strings.Repeat("x", 8<<20))
		_, err := importfile.Open(src, importfile.Options{})
		var problem *importfile.Problem
		require.ErrorAs(t, err, &problem)
		assert.Equal(t, importfile.CodeLineTooLong, problem.Code)
		assert.Contains(t, problem.Message, "line 2 ")
		assert.Greater(t, src.Len(), 7<<20)
	}
}

type readSeeker struct {
	io.Reader
	io.Seeker
}

func TestCRLFSplitAcrossReads(t *testing.T) {
	src := strings.NewReader(withTenant("value,tenantId,registrantOrgName\r\nA,$T,a\r\n"))
	r, err := importfile.Open(readSeeker{iotest.OneByteReader(src), src}, importfile.Options{})
	require.NoError(t, err)
	assert.Equal(t, []importfile.Row{{Line: 2, Value: "A", TenantID: tenant, RegistrantOrgName: "a"}}, drain(t, r))
}

func TestReadFailureIsNotBlamedOnTheFile(t *testing.T) {
	failure := errors.New("disk failed")
	src := strings.NewReader(withTenant(header + strings.Repeat("A,$T,a\n", 1000)))
	_, err := importfile.Open(readSeeker{io.MultiReader(src, iotest.ErrReader(failure)), src}, importfile.Options{})
	require.ErrorIs(t, err, failure)
	var problem *importfile.Problem
	assert.NotErrorAs(t, err, &problem)
}

func BenchmarkRead(b *testing.B) {
	const rows = 100_000
	file := withTenant("value,tenantId,registrantOrgName,type,category,state,verificationLevel,firstSubmittedAt\r\n" +
		strings.Repeat("ACME,$T,\"Société Acme, Ltd\",ALPHA,BANK,ACTIVE,DOCUMENT,25/04/2026 14:30\r\n"+
			"+93701234567,$T,Roshan,LONG,OTHER,ACTIVE,OTP,2026-04-03T14:30:00Z\r\n", rows/2))
	b.SetBytes(int64(len(file)))
	b.ReportAllocs()
	for b.Loop() {
		r, err := importfile.Open(strings.NewReader(file), importfile.Options{})
		require.NoError(b, err)
		for range rows {
			if row, err := r.Next(); err != nil || row.Problem != nil {
				b.Fatal(err, row.Problem)
			}
		}
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "rows/s")
}
