package importfile_test

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

const (
	firstSheet     = "Sheet1"
	firstSheetPart = "xl/worksheets/sheet1.xml"
)

// book builds a workbook. Its first sheet starts with a header.
type book struct {
	*excelize.File
	t testing.TB
}

func newBook(t testing.TB) book {
	b := book{excelize.NewFile(), t}
	b.addRegister(firstSheet)
	return b
}

// addRegister adds a sheet that has a header, and a row for each value.
func (b book) addRegister(sheet string, values ...string) {
	_, err := b.NewSheet(sheet)
	require.NoError(b.t, err)
	require.NoError(b.t, b.SetSheetRow(sheet, "A1", &[]string{"value", "tenantId", "registrantOrgName", "state", "firstSubmittedAt"}))
	for i, value := range values {
		require.NoError(b.t, b.SetSheetRow(sheet, fmt.Sprint("A", i+2), &[]string{value, tenant, "Acme", "ACTIVE"}))
	}
}

func (b book) setNumber(cell string, number float64, style excelize.Style) {
	id, err := b.NewStyle(&style)
	require.NoError(b.t, err)
	require.NoError(b.t, b.SetCellFloat(firstSheet, cell, number, -1, 64))
	require.NoError(b.t, b.SetCellStyle(firstSheet, cell, cell, id))
}

func (b book) saved() string {
	file, err := b.WriteToBuffer()
	require.NoError(b.t, err)
	return file.String()
}

func format(code string) excelize.Style { return excelize.Style{CustomNumFmt: &code} }

// outcomes gives each row as its line, and its value and state or its problem's code.
func outcomes(t *testing.T, file string, opts importfile.Options) (all []string) {
	t.Helper()
	for _, row := range readAll(t, file, opts) {
		if row.Problem != nil {
			all = append(all, fmt.Sprint(row.Line, " ", row.Problem.Code))
		} else {
			all = append(all, fmt.Sprint(row.Line, " ", row.Value, " ", row.State))
		}
	}
	return all
}

func partsOf(t testing.TB, file string) map[string]string {
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	require.NoError(t, err)
	parts := map[string]string{}
	for _, part := range archive.File {
		content, err := part.Open()
		require.NoError(t, err)
		text, err := io.ReadAll(content)
		require.NoError(t, err)
		parts[part.Name] = string(text)
	}
	return parts
}

// zipped writes parts without compressing them. A part may declare another size than it has.
func zipped(t testing.TB, parts map[string]string, declared map[string]uint64) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		size := uint64(len(parts[name]))
		entry := zip.FileHeader{Name: name, CompressedSize64: size, UncompressedSize64: cmp.Or(declared[name], size)}
		part, err := archive.CreateRaw(&entry)
		require.NoError(t, err)
		_, err = io.WriteString(part, parts[name])
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return file.String()
}

// withRows returns a workbook that has a header, and then the given XML.
func withRows(t testing.TB, rows string) string {
	parts := partsOf(t, newBook(t).saved())
	parts[firstSheetPart] = strings.Replace(parts[firstSheetPart], "</sheetData>", rows+"</sheetData>", 1)
	return zipped(t, parts, nil)
}

func inline(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

func TestAWorkbookGivesTheRowsOfItsCSV(t *testing.T) {
	b := book{excelize.NewFile(), t}
	require.NoError(t, b.SetCellStr(firstSheet, "A1", "Register, 2026"))
	require.NoError(t, b.SetSheetRow(firstSheet, "B3", &[]string{"Sender\nID", "Tenant", "Company"}))
	require.NoError(t, b.SetSheetRow(firstSheet, "B4", &[]string{" 0123 ", tenant, `Société "Générale"; a, b`}))
	require.NoError(t, b.SetSheetRow(firstSheet, "B6", &[]string{"'+254712345678", tenant, "Банк"}))
	csv := withTenant("Register\n\nSender ID,Tenant,Company\n0123,$T,\"Société \"\"Générale\"\"; a, b\"\n\n+254712345678,$T,Банк")
	assert.Equal(t, readAll(t, csv, importfile.Options{}), readAll(t, b.saved(), importfile.Options{}))
	assert.Empty(t, notesOf(t, b.saved(), importfile.Options{}))
}

func TestNumbersInCells(t *testing.T) {
	const damaged = importfile.CodeValueDamaged
	for _, test := range []struct {
		number float64
		style  excelize.Style
		want   string
	}{
		{254712345678, excelize.Style{Font: &excelize.Font{Bold: true}}, "254712345678 ACTIVE"},
		{123456789012345, excelize.Style{NumFmt: 11}, "123456789012345 ACTIVE"}, // shown as 1.23E+14
		{61610, excelize.Style{NumFmt: 4}, "61610 ACTIVE"},                      // shown as 61,610.00
		{6161, format(`0.00" days"`), "6161 ACTIVE"},
		{6161, format("General"), "6161 ACTIVE"},
		{123, format("00000"), "00123 ACTIVE"},
		{254712345678, format(`\+0`), "+254712345678 ACTIVE"},
		{254712345678, format(`"+"#`), "+254712345678 ACTIVE"},
		{432275079, format(`0000\ 000\ 000`), "0432 275 079 ACTIVE"},
		{6161.5, excelize.Style{NumFmt: 1}, damaged},
		{46145, excelize.Style{NumFmt: 16}, damaged}, // shown as 3-May
		{46145, format("d/m"), damaged},
	} {
		b := newBook(t)
		b.addRegister(firstSheet, "replaced")
		b.setNumber("A2", test.number, test.style)
		assert.Equal(t, []string{"2 " + test.want}, outcomes(t, b.saved(), importfile.Options{}))
	}
}

func TestTextInACellIsNoDate(t *testing.T) {
	b := newBook(t)
	b.addRegister(firstSheet, "MAY-26", "0123")
	id, err := b.NewStyle(new(format("dd/mm/yyyy")))
	require.NoError(t, err)
	require.NoError(t, b.SetCellStyle(firstSheet, "A2", "D3", id))
	assert.Equal(t, []string{"2 MAY-26 ACTIVE", "3 0123 ACTIVE"}, outcomes(t, b.saved(), importfile.Options{}))
}

func TestDatesInCells(t *testing.T) {
	const daysSince1900, daysSince1904, halfPastTwo = 46115, 46115 - 1462, 14.5 / 24
	for _, style := range []excelize.Style{
		{NumFmt: 14}, {NumFmt: 17}, {NumFmt: 22}, {NumFmt: 31}, format("mm/dd/yy"), format("[$-40C]d mmmm;@"),
	} {
		for from1904, days := range map[bool]float64{false: daysSince1900, true: daysSince1904} {
			b := newBook(t)
			b.addRegister(firstSheet, "ACME")
			require.NoError(t, b.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
			b.setNumber("E2", days+halfPastTwo, style)
			assert.Equal(t, time.Date(2026, 4, 3, 14, 30, 0, 0, time.UTC), readAll(t, b.saved(), importfile.Options{})[0].FirstSubmittedAt)
		}
	}
}

func TestFormulasGiveTheirSavedResults(t *testing.T) {
	owner := inline(tenant) + inline("Acme")
	file := withRows(t, `<row><c t="str"><f>UPPER("a")</f><v>A</v></c>`+owner+`<c t="str"><f>""</f><v></v></c></row>`+
		`<row><c><f>6160+1</f><v>6.161E3</v></c>`+owner+inline("REVOKED")+`</row>`+
		`<row>`+inline("B")+owner+`<c><f>IF(G4,"ACTIVE","SUSPENDED")</f><v/></c></row>`+
		`<row>`+inline("C")+owner+`<c t="e"><f>VLOOKUP(A5,X:Y,2)</f><v>#N/A</v></c></row>`)
	assert.Equal(t, []string{"2 A ", "3 6161 REVOKED", "4 IMPORT_VALUE_DAMAGED", "5 IMPORT_VALUE_DAMAGED"},
		outcomes(t, file, importfile.Options{}))
	assert.Contains(t, readAll(t, file, importfile.Options{})[2].Problem.Message, "state is a formula with no saved result")
}

func TestAMergedCellHoldsInEachOfItsRows(t *testing.T) {
	b := newBook(t)
	b.addRegister(firstSheet, "A", "B", "C")
	require.NoError(t, b.SetCellStr(firstSheet, "D2", "SUSPENDED"))
	require.NoError(t, b.MergeCell(firstSheet, "D2", "D3"))
	require.NoError(t, b.MergeCell(firstSheet, "B2", "B9"))
	assert.Equal(t, []string{"2 A SUSPENDED", "3 B SUSPENDED", "4 C ACTIVE"}, outcomes(t, b.saved(), importfile.Options{}))
}

func TestSheets(t *testing.T) {
	b := book{excelize.NewFile(), t}
	require.NoError(t, b.SetCellStr(firstSheet, "A1", "How to fill in this register"))
	b.addRegister("Old", "OLD")
	b.addRegister("Senders", "A", "B")
	_, err := b.NewSheet("Empty")
	require.NoError(t, err)
	require.NoError(t, b.SetRowVisible("Senders", 3, false))

	ambiguous := refusalOf(t, b.saved(), importfile.Options{})
	assert.Equal(t, importfile.CodeSheetAmbiguous, ambiguous.Code)
	assert.Contains(t, ambiguous.Message, `"Old", "Senders"`)

	require.NoError(t, b.SetSheetVisible("Old", false))
	file := b.saved()
	assert.Equal(t, []string{"2 A ACTIVE", "3 B ACTIVE"}, outcomes(t, file, importfile.Options{}))
	assert.Equal(t, []string{"0 IMPORT_SHEET_IGNORED Sheet1", "0 IMPORT_SHEET_IGNORED Old", "0 IMPORT_ROWS_HIDDEN Senders"},
		notesOf(t, file, importfile.Options{}))
	assert.Equal(t, []string{"2 OLD ACTIVE"}, outcomes(t, file, importfile.Options{Sheet: "old"}))
	assert.Contains(t, refusalOf(t, file, importfile.Options{Sheet: "New"}).Message, `no sheet "New"; it has "Sheet1", "Old"`)
	assert.Contains(t, refusalOf(t, file, importfile.Options{Sheet: firstSheet}).Message, `in the sheet "Sheet1", the file starts with`)
	assert.Equal(t, importfile.CodeOptionInvalid, refusalOf(t, header, importfile.Options{Sheet: "Old"}).Code)
}

func TestASheetOfSuspendedSendersIsNotImportedAsActive(t *testing.T) {
	b := book{excelize.NewFile(), t}
	require.NoError(t, b.SetSheetName(firstSheet, "Suspended"))
	require.NoError(t, b.SetSheetRow("Suspended", "A1", &[]string{"value", "tenantId", "registrantOrgName"}))
	require.NoError(t, b.SetSheetRow("Suspended", "A2", &[]string{"A", tenant, "a"}))
	assert.Equal(t, importfile.CodeStateIgnored, refusalOf(t, b.saved(), importfile.Options{Sheet: "Suspended"}).Code)

	require.NoError(t, b.SetSheetCol("Suspended", "D1", &[]string{"state", "SUSPENDED"}))
	assert.Equal(t, []string{"2 A SUSPENDED"}, outcomes(t, b.saved(), importfile.Options{}))
}

func TestUnusableWorkbooks(t *testing.T) {
	const unreadable, tooLarge = importfile.CodeFileNotCSV, importfile.CodeTooLarge
	sound := newBook(t).saved()
	parts := partsOf(t, sound)
	manyParts := maps.Clone(parts)
	for i := range 5000 {
		manyParts[fmt.Sprintf("%0200d", i)] = ""
	}
	for _, test := range []struct{ name, file, code, mentions string }{
		{"ods", zipped(t, map[string]string{"content.xml": ""}, nil), unreadable, ".ods"},
		{"xlsb", zipped(t, map[string]string{"xl/workbook.bin": ""}, nil), unreadable, ".xlsb"},
		{"zipped CSV", zipped(t, map[string]string{"register.csv": header}, nil), unreadable, "ZIP archive"},
		{"cut short", sound[:len(sound)/2], unreadable, "damaged or incomplete"},
		{"broken XML", withRows(t, "<row><c></row>"), unreadable, "damaged"},
		{"missing text", withRows(t, `<row><c t="s"><v>99</v></c></row>`), unreadable, "row 2: the text of a cell is missing"},
		{"rows out of order", withRows(t, `<row r="3"/><row r="2"/>`), unreadable, "out of order"},
		{"understated size", zipped(t, parts, map[string]uint64{firstSheetPart: 100}), unreadable, "damaged"},
		{"empty", book{excelize.NewFile(), t}.saved(), importfile.CodeFileEmpty, "empty"},
		{"large sheet", zipped(t, parts, map[string]uint64{firstSheetPart: 513 << 20}), tooLarge, "expands to more than 512 MiB"},
		{"large styles", zipped(t, parts, map[string]uint64{"xl/styles.xml": 9 << 20}), tooLarge, "styles"},
		{"large row", withRows(t, "<row>"+inline(strings.Repeat("x", 3<<20))+"</row>"), tooLarge, "more than 2 MiB"},
		{"wide rows", withRows(t, strings.Repeat(`<row><c r="XFD2"><v>1</v></c></row>`, 3000)), tooLarge, "spans more than"},
		{"many parts", zipped(t, manyParts, nil), tooLarge, "too many parts"},
	} {
		t.Run(test.name, func(t *testing.T) {
			problem := refusalOf(t, test.file, importfile.Options{})
			assert.Equal(t, test.code, problem.Code)
			assert.Contains(t, problem.Message, test.mentions)
		})
	}
}

// A sheet of this size, and its texts, are expanded to disk.
func TestALargeWorkbookLeavesNoFiles(t *testing.T) {
	values := make([]string, 6000)
	for i := range values {
		values[i] = fmt.Sprintf("%060d", i)
	}
	b := newBook(t)
	b.addRegister(firstSheet, values...)
	file, folder := b.saved(), t.TempDir()
	t.Setenv("TMPDIR", folder)

	rows := readAll(t, file, importfile.Options{})
	require.Len(t, rows, len(values))
	assert.Equal(t, values[5999], rows[5999].Value)
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Empty(t, left)
}

// An input is the XML of the rows below the header.
func FuzzSheet(f *testing.F) {
	parts := partsOf(f, newBook(f).saved())
	top, bottom, _ := strings.Cut(parts[firstSheetPart], "</sheetData>")
	seeded.Fuzz(f, []string{
		`<row r="2" hidden="1"><c r="A2"><v>6161</v></c>` + inline(tenant) + `<c r="C2" t="s"><v>1</v></c><c s="1"><f>A1</f></c></row>`,
		`<row><c t="b"><v>1</v></c><c t="d"><v>2026-04-03</v></c></row><mergeCell ref="A2:B7"/><row r="7"><c r="E7"><v>1e9</v></c></row>`,
	}, func(t *testing.T, rows string) {
		changed := maps.Clone(parts)
		changed[firstSheetPart] = top + rows + "</sheetData>" + bottom
		r, err := importfile.Open(strings.NewReader(zipped(t, changed, nil)), importfile.Options{})
		if err != nil {
			var problem *importfile.Problem
			require.ErrorAs(t, err, &problem)
			requireStorable(t, problem.Message)
			return
		}
		for _, row := range drain(t, r) {
			requireStorable(t, row.Value, row.TenantID, row.RegistrantOrgName, row.State)
		}
	})
}

func BenchmarkOpenWorkbook(b *testing.B) {
	const rows = 10_000
	values := make([]string, rows)
	for i := range values {
		values[i] = fmt.Sprint("SENDER", i)
	}
	register := newBook(b)
	register.addRegister(firstSheet, values...)
	for i := range rows {
		register.setNumber(fmt.Sprint("E", i+2), 46115, excelize.Style{NumFmt: 14})
	}
	file := register.saved()
	for b.Loop() {
		r, err := importfile.Open(strings.NewReader(file), importfile.Options{})
		require.NoError(b, err)
		require.NoError(b, r.Close())
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "rows/s")
}
