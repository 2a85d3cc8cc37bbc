package senderregistry_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
)

func TestImportReadsAWorkbook(t *testing.T) {
	r := newRegistry(t)
	book := excelize.NewFile()
	for sheet, row := range map[string][]string{"Sheet1": {"ACME", "Active"}, "Stopped": {"LOANS", "Suspended"}} {
		_, err := book.NewSheet(sheet)
		require.NoError(t, err)
		require.NoError(t, book.SetSheetRow(sheet, "A1", &[]string{"Sender ID", "Status", "Tenant", "Company"}))
		require.NoError(t, book.SetSheetRow(sheet, "A2", new(append(row, r.owner.TenantID.String(), "Acme"))))
	}
	file, err := book.WriteToBuffer()
	require.NoError(t, err)

	r.admin.Post(importPath, file.Bytes()).ExpectError(http.StatusBadRequest, "IMPORT_SHEET_AMBIGUOUS")
	report := r.importCSV("?sheet=stopped", file.String())
	assert.Equal(t, []string{"0 IMPORT_SHEET_IGNORED"}, linesAndCodes(report.Warnings))
	assert.Equal(t, suspended, r.status("LOANS", r.owner))
	assert.Equal(t, unknown, r.status("ACME", r.owner))
}
