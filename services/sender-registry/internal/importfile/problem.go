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

// Problem explains why a file or a row was refused. Code is stable. Message is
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
