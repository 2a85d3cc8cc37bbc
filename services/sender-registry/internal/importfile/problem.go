package importfile

import (
	"fmt"
	"strconv"
)

// Codes of the problems that make Open refuse a whole file.
const (
	CodeOptionInvalid   = "IMPORT_OPTION_INVALID"
	CodeFileEmpty       = "IMPORT_FILE_EMPTY"
	CodeFileNotCSV      = "IMPORT_FILE_NOT_CSV"
	CodeEncodingMixed   = "IMPORT_ENCODING_MIXED"
	CodeEncodingUnknown = "IMPORT_ENCODING_UNKNOWN"
	CodeLineTooLong     = "IMPORT_LINE_TOO_LONG"
	CodeColumnMissing   = "IMPORT_COLUMN_MISSING"
	CodeColumnDuplicate = "IMPORT_COLUMN_DUPLICATE"
	CodeRowAboveHeader  = "IMPORT_ROW_ABOVE_HEADER"
	CodeStateIgnored    = "IMPORT_STATE_IGNORED"
	CodeSheetAmbiguous  = "IMPORT_SHEET_AMBIGUOUS"
	CodeTooLarge        = "IMPORT_FILE_TOO_LARGE"
)

// Codes of the problems that refuse one row.
const (
	CodeQuoteBroken    = "IMPORT_QUOTE_BROKEN"
	CodeCellExtra      = "IMPORT_CELL_EXTRA"
	CodeCellMissing    = "IMPORT_CELL_MISSING"
	CodeCellUnreadable = "IMPORT_CELL_UNREADABLE"
	CodeValueDamaged   = "IMPORT_VALUE_DAMAGED"
	CodeDateInvalid    = "IMPORT_DATE_INVALID"
	CodeDateAmbiguous  = "IMPORT_DATE_AMBIGUOUS"
)

// Codes of the warnings, about the file and about one row.
const (
	CodeColumnIgnored     = "IMPORT_COLUMN_IGNORED"
	CodeColumnReadAs      = "IMPORT_COLUMN_READ_AS"
	CodeSheetIgnored      = "IMPORT_SHEET_IGNORED"
	CodeRowsHidden        = "IMPORT_ROWS_HIDDEN"
	CodeStateBlank        = "IMPORT_STATE_BLANK"
	CodeCellIgnored       = "IMPORT_CELL_IGNORED"
	CodeApostropheDropped = "IMPORT_APOSTROPHE_DROPPED"
)

// Note is a warning about a column or a sheet.
type Note struct {
	// Line is that of the column's header, and 0 for a sheet.
	Line int
	// Subject is the name of the column or the sheet.
	Subject string
	Problem
}

// Problem explains why a file or a row was refused or warned of. Code is stable. Message is
// for the person who made the file: it names the cell, the cause and the fix.
type Problem struct {
	Code    string
	Message string
}

func (p *Problem) Error() string { return p.Message }

func problemf(code, format string, args ...any) *Problem {
	return &Problem{Code: code, Message: fmt.Sprintf(format, args...)}
}

// quote makes text from the file short and safe enough to print or store.
func quote(text string) string {
	const maxRunes = 60
	if runes := []rune(text); len(runes) > maxRunes {
		text = string(runes[:maxRunes]) + "…"
	}
	return strconv.Quote(text)
}
