package importfile

import (
	"slices"
	"strings"
	"unicode"
)

type column int

const (
	colValue column = iota
	colTenantID
	colRegistrantOrgName
	colType
	colCategory
	colState
	colVerificationLevel
	colFirstSubmittedAt
	columnCount

	requiredColumns = colRegistrantOrgName + 1
)

var columnNames = [columnCount]string{
	"value", "tenantId", "registrantOrgName", "type", "category", "state", "verificationLevel", "firstSubmittedAt",
}

func (c column) String() string { return columnNames[c] }

const absent = -1

// header says where a file keeps each column.
type header struct {
	line      int
	index     [columnCount]int // of the column's cell, or absent
	known     int              // how many of our columns it names
	named     int              // cells up to the last that has a name
	width     int              // all cells, trailing empty ones included
	duplicate *Problem
}

// readHeader reads any record as a header; complete says whether it is one.
func readHeader(rec record) *header {
	h := &header{line: rec.line, width: len(rec.cells)}
	for col := range columnCount {
		h.index[col] = absent
	}
	for i, cell := range rec.cells {
		if !isFilled(cell) {
			continue
		}
		h.named = i + 1
		switch col := columnNamed(cell); {
		case col == absent:
		case h.index[col] == absent:
			h.index[col] = i
			h.known++
		default:
			h.duplicate = problemf(CodeColumnDuplicate,
				"the header on line %d names %s twice, in columns %d and %d; remove or rename one of them",
				h.line, col, h.index[col]+1, i+1)
		}
	}
	return h
}

// columnNamed matches on letters and digits alone, in any case.
func columnNamed(cell string) column {
	name := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, cell)
	return column(slices.IndexFunc(columnNames[:], func(known string) bool { return strings.EqualFold(known, name) }))
}

func (h *header) complete() bool { return !slices.Contains(h.index[:requiredColumns], absent) }

// missingColumns explains why h is not complete.
func (h *header) missingColumns() *Problem {
	var missing []string
	for col := range requiredColumns {
		if h.index[col] == absent {
			missing = append(missing, col.String())
		}
	}
	return problemf(CodeColumnMissing, "the header on line %d has no column named %s; add what is missing or correct its name",
		h.line, strings.Join(missing, " or "))
}

// raw returns a column's cell as written, or "" if the file or the row lacks it.
func (h *header) raw(rec record, col column) string {
	if i := h.index[col]; i != absent && i < len(rec.cells) {
		return rec.cells[i]
	}
	return ""
}

func (h *header) cell(rec record, col column) string {
	text, _ := unwrap(h.raw(rec, col), col)
	return text
}

// checkWidth refuses a row whose cells have slipped out of their columns.
func (h *header) checkWidth(rec record) *Problem {
	const fix = "if a cell contains the separator, put that cell in quotes"
	for i := h.named; i < len(rec.cells); i++ {
		if isFilled(rec.cells[i]) {
			return problemf(CodeCellExtra, "the header has %d columns, but this row has %s in column %d; %s",
				h.named, quote(trim(rec.cells[i])), i+1, fix)
		}
	}
	if tail := h.index[colRegistrantOrgName] + 1; len(rec.cells) > h.width && isOnlySpacedCell(rec.cells, tail) {
		return problemf(CodeCellExtra, "this row has more cells than the header, and %s seems to be part of the name; %s",
			quote(trim(rec.cells[tail])), fix)
	}
	return nil
}

// isOnlySpacedCell spots the " Ltd" of an unquoted "Acme, Ltd". When the row's
// last column is empty, that space is all that tells it from a trailing separator.
func isOnlySpacedCell(cells []string, i int) bool {
	spaced := func(cell string) bool { return strings.HasPrefix(cell, " ") && isFilled(cell) }
	return i < len(cells) && slices.IndexFunc(cells, spaced) == i && !slices.ContainsFunc(cells[i+1:], spaced)
}
