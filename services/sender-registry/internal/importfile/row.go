package importfile

import (
	"cmp"
	"strings"
	"time"
	"unicode"

	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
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
	// Warnings say where the row was read in a way that its writer may not have meant.
	Warnings []*Problem
}

func (r *Reader) newRow(rec record) Row {
	h := r.table.header
	row := Row{Line: rec.line, Problem: rec.problem}
	var cells [columnCount]string
	for col := range columnCount {
		text, protected := unwrap(h.raw(rec, col), col)
		problem := checkCell(col, text, protected)
		if problem == nil && col == colFirstSubmittedAt && text != "" {
			row.FirstSubmittedAt, problem = r.dates.read(text)
		}
		if h.mayMeanSomethingElse(col) {
			if misfit := cmp.Or(problem, checkChoice(col, text)); misfit != nil {
				row.warn(CodeCellIgnored, "the cell under %s was ignored: %s", h.describe(h.index[col]), misfit.Message)
				continue
			}
		}
		row.Problem = cmp.Or(row.Problem, problem)
		cells[col] = strings.ReplaceAll(text, "\x00", "\ufffd")
	}
	row.Value, row.TenantID, row.RegistrantOrgName = cells[colValue], cells[colTenantID], cells[colRegistrantOrgName]
	row.Type, row.Category = cells[colType], cells[colCategory]
	row.State, row.VerificationLevel = cells[colState], cells[colVerificationLevel]

	if h.has(colState) && row.State == "" {
		row.warn(CodeStateBlank, "%s has no state, and was taken as ACTIVE", quote(row.Value))
	}
	if r.warnOfApostrophes && hasNeedlessApostrophe(h.raw(rec, colValue)) {
		row.warn(CodeApostropheDropped,
			"the apostrophe before %s was dropped as a spreadsheet's mark; write two to keep one", quote(row.Value))
	}
	return row
}

func (r *Row) warn(code, format string, args ...any) {
	r.Warnings = append(r.Warnings, problemf(code, format, args...))
}

// mayMeanSomethingElse is true of an optional column under another name than ours, since a "Sector" need not hold our
// categories. A cell that does not fit there costs a warning and not the row. A state that does not fit is never passed over.
func (h *header) mayMeanSomethingElse(col column) bool {
	return col >= requiredColumns && col != colState && h.has(col) && h.fits[col] != exactFit
}

// checkChoice refuses text that is none of the choices of a column that has them.
func checkChoice(col column, text string) *Problem {
	var form input.Form
	switch col {
	case colType:
		input.OneOfOr(&form, "", text, senderid.Types, "")
	case colCategory:
		input.OneOfOr(&form, "", text, registration.Categories, "")
	case colVerificationLevel:
		input.OneOfOr(&form, "", text, registration.Levels, "")
	}
	if form.Err() != nil {
		return problemf(CodeCellIgnored, "%s is no known %s", quote(text), col)
	}
	return nil
}

// hasNeedlessApostrophe is true of 'TIS, which no spreadsheet would have changed without its apostrophe.
func hasNeedlessApostrophe(cell string) bool {
	text, found := strings.CutPrefix(trim(cell), "'")
	return found && strings.IndexFunc(text, unicode.IsLetter) == 0 && !looksLikeDate(text)
}

func checkCell(col column, text string, protected bool) *Problem {
	switch {
	case text == "" && col < requiredColumns:
		return problemf(CodeCellMissing, "this row has no %s; fill it in, and check that the row uses the header's separator", col)
	case strings.ContainsFunc(text, isUnreadable):
		return problemf(CodeCellUnreadable,
			"%s %s has a control character or bytes that are not in the file's encoding; retype it and save the file as CSV UTF-8",
			col, quote(text))
	case text == uncalculated:
		return problemf(CodeValueDamaged,
			"%s is a formula with no saved result; open the workbook in a spreadsheet and save it again", col)
	case isFormulaError(text) && (col != colValue || !protected):
		return problemf(CodeValueDamaged, "%s %s is a spreadsheet error; %s", col, quote(text), retypeAsText)
	case col == colValue:
		return checkValue(text, protected)
	}
	return nil
}
