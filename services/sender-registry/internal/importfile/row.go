package importfile

import (
	"strings"
	"time"
)

// Row is one data row. Its cells are trimmed, unwrapped and valid UTF-8 without
// NULs. An optional cell that is absent is empty.
type Row struct {
	// Line is the physical line where the row starts, counted from 1.
	Line int

	Value             string
	TenantID          string
	RegistrantOrgName string
	Type              string
	Category          string
	State             string
	VerificationLevel string
	// FirstSubmittedAt is in UTC, and zero if absent.
	FirstSubmittedAt time.Time

	// Problem is set when the row cannot be read. The cells are then filled as
	// far as possible, to report the row but not to import it.
	Problem *Problem
}

func newRow(rec record, h *header, dates *dateReader) Row {
	problem := rec.problem
	var cells [columnCount]string
	for col := range columnCount {
		text, protected := unwrap(h.raw(rec, col), col)
		if problem == nil {
			problem = checkCell(col, text, protected)
		}
		cells[col] = strings.ReplaceAll(text, "\x00", "\ufffd")
	}
	row := Row{
		Line:              rec.line,
		Value:             cells[colValue],
		TenantID:          cells[colTenantID],
		RegistrantOrgName: cells[colRegistrantOrgName],
		Type:              cells[colType],
		Category:          cells[colCategory],
		State:             cells[colState],
		VerificationLevel: cells[colVerificationLevel],
		Problem:           problem,
	}
	if date := cells[colFirstSubmittedAt]; problem == nil && date != "" {
		row.FirstSubmittedAt, row.Problem = dates.read(date)
	}
	return row
}

func checkCell(col column, text string, protected bool) *Problem {
	switch {
	case text == "" && col < requiredColumns:
		return problemf(CodeCellMissing, "this row has no %s; fill it in, and check that the row uses the header's separator", col)
	case strings.ContainsFunc(text, isUnreadable):
		return problemf(CodeCellUnreadable,
			"%s %s has a control character or bytes that are not in the file's encoding; retype it and save the file as CSV UTF-8",
			col, quote(text))
	case isFormulaError(text):
		return problemf(CodeValueDamaged, "%s %s is a spreadsheet error; %s", col, quote(text), retypeAsText)
	case col == colValue:
		return checkValue(text, protected)
	}
	return nil
}
