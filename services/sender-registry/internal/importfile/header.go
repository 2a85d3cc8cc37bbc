package importfile

import (
	"slices"
	"strconv"
	"strings"
)

const absent = -1

// header says where a file keeps each column.
type header struct {
	line      int
	names     []string         // of the cells, up to the last that has one
	index     [columnCount]int // of the column's cell, or absent
	fits      [columnCount]fit
	known     int // how many of our columns it names
	width     int // all cells, trailing empty ones included
	duplicate *Problem
}

// readHeader reads any record as a header; complete says whether it is one.
func readHeader(rec record) *header {
	h := &header{line: rec.line, width: len(rec.cells), names: make([]string, len(rec.cells))}
	namings := make([]naming, len(rec.cells))
	named := 0
	for i, cell := range rec.cells {
		if isFilled(cell) {
			h.names[i], namings[i], named = strings.Join(strings.Fields(trim(cell)), " "), namingOf(cell), i+1
		}
	}
	h.names = h.names[:named]
	for col := range columnCount {
		h.place(col, namings)
	}
	return h
}

// place finds a column among the header's cells. Two cells that only resemble an optional column are both ignored.
func (h *header) place(col column, cells []naming) {
	h.index[col] = absent
	positions, fit := surest(cells, col)
	if len(positions) == 0 || len(positions) > 1 && fit != exactFit && col >= requiredColumns {
		return
	}
	h.index[col], h.fits[col] = positions[0], fit
	h.known++
	if len(positions) > 1 {
		first, second := positions[0], positions[1]
		h.duplicate = problemf(CodeColumnDuplicate,
			"the header on line %d names %s twice, in columns %d and %d (%s and %s); remove or rename one of them",
			h.line, col, first+1, second+1, quote(h.names[first]), quote(h.names[second]))
	}
}

func (h *header) has(col column) bool { return h.index[col] != absent }

// columnAt returns the column that is read from a position, or absent.
func (h *header) columnAt(position int) column { return column(slices.Index(h.index[:], position)) }

// describe returns the name at a position, or its number if it has none.
func (h *header) describe(position int) string {
	if h.names[position] == "" {
		return strconv.Itoa(position + 1)
	}
	return quote(h.names[position])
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
	for i := len(h.names); i < len(rec.cells); i++ {
		if isFilled(rec.cells[i]) {
			return problemf(CodeCellExtra, "the header has %d columns, but this row has %s in column %d; give that column a name, or, %s",
				len(h.names), quote(trim(rec.cells[i])), i+1, fix)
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
