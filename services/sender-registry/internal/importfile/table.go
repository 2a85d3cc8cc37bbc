package importfile

import (
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding"
)

const (
	usualSeparators = ",;\t|"
	// maxTitleLines is how many non-empty lines may stand above the header.
	maxTitleLines = 50
)

// sepLine is Excel's hint, which gains quotes or empty cells when it is saved again.
var sepLine = regexp.MustCompile(`(?i)^[\x{feff} ]*"?sep=([[:punct:]\t])"?[,;\s]*$`)

// table is one pass over the data rows of a file.
type table struct {
	splitter
	header *header
}

func openTable(src io.ReadSeeker, enc encoding.Encoding) (*table, error) {
	if err := rewind(src); err != nil {
		return nil, err
	}
	t := &table{splitter: splitter{lines: newLineReader(enc.NewDecoder().Reader(src))}}
	if err := t.findHeader(); err != nil {
		return nil, err
	}
	return t, nil
}

// findHeader consumes the file up to its header. The separator is the one under
// which a line names the required columns, so no title or name can mislead it.
func (t *table) findHeader() error {
	separators := usualSeparators
	var titles []title
	closest := &header{}
	for ; len(titles) <= maxTitleLines; t.lines.skip(1) {
		line, ok := t.lines.peek(0)
		if !ok {
			break
		}
		if hint := sepLine.FindStringSubmatch(line); hint != nil {
			separators = hint[1] + usualSeparators // the hint may be stale
			continue
		}
		if !strings.ContainsFunc(line, func(r rune) bool { return !isPadding(r) && !strings.ContainsRune(separators, r) }) {
			continue
		}
		for _, sep := range separators {
			t.sep = sep
			rec, _ := t.peek()
			h := readHeader(rec)
			if rec.problem == nil && h.complete() {
				t.lines.skip(rec.span)
				if err := t.adopt(h); err != nil {
					return err
				}
				return t.checkTitles(titles)
			}
			if h.known > closest.known && !h.complete() {
				closest = h
			}
		}
		titles = append(titles, title{t.lines.number, line})
	}

	switch err := t.lines.err(); {
	case err != nil:
		return err
	case len(titles) == 0:
		return problemf(CodeFileEmpty, "the file is empty; it needs a header and a row for each sender ID")
	case closest.known > 0:
		return closest.missingColumns()
	}
	return problemf(CodeColumnMissing,
		"the file starts with %s and has no header; add a first line that names the columns %s, "+
			"separated by commas, semicolons or tabs",
		quote(trim(titles[0].text)), strings.Join(columnNames[:requiredColumns], ", "))
}

// title is a line above the header.
type title struct {
	line int
	text string
}

// checkTitles keeps rows from being dropped as titles, which would happen
// after the header was sorted in among them.
func (t *table) checkTitles(titles []title) error {
	for _, above := range titles {
		s := splitter{lines: newLineReader(strings.NewReader(above.text)), sep: t.sep}
		rec, _ := s.peek()
		if isUUID(t.header.cell(rec, colTenantID)) &&
			t.header.cell(rec, colValue) != "" && t.header.cell(rec, colRegistrantOrgName) != "" {
			return problemf(CodeRowAboveHeader, "line %d is a row, but the header is on line %d; move the header to the top",
				above.line, t.header.line)
		}
		if err := checkTitle(t.header, "the title", above.text); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) adopt(h *header) error {
	if h.duplicate != nil {
		return h.duplicate
	}
	t.header = h
	return nil
}

// next returns the next data row, or io.EOF.
func (t *table) next() (record, error) {
	for {
		rec, ok := t.peek()
		if err := t.lines.err(); err != nil {
			return record{}, err
		}
		if !ok {
			return record{}, io.EOF
		}
		t.lines.skip(rec.span)
		if rec.problem != nil {
			return rec, nil //nolint:nilerr // A row's problem is data, and the file goes on.
		}
		if isBlank(rec.cells) {
			continue
		}
		// Files joined end to end repeat the header, not always in the same order.
		if h := t.repeatedHeader(rec); h != nil {
			if err := t.adopt(h); err != nil {
				return record{}, err
			}
			continue
		}
		rec.problem = t.header.checkWidth(rec)
		return rec, nil
	}
}

func (t *table) repeatedHeader(rec record) *header {
	if isUUID(t.header.cell(rec, colTenantID)) {
		return nil // the common case, and far cheaper to test
	}
	if h := readHeader(rec); h.complete() {
		return h
	}
	return nil
}
