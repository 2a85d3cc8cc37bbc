package importfile

import (
	"strings"

	"github.com/google/uuid"
)

// maxRecordLines bounds the search for a closing quote.
const maxRecordLines = 100

// record is one row, split into cells that are unquoted but not yet trimmed.
type record struct {
	line    int // where it starts
	span    int // how many lines it covers
	cells   []string
	problem *Problem
}

// splitter splits lines into records. It stands in for encoding/csv, which
// cannot resume on the line after a broken quote and allows no space after a
// closing one.
type splitter struct {
	lines *lineReader
	sep   rune
	cells []string // reused, so a record is valid until the next peek
}

// peek returns the next record without consuming it. A record with a broken
// quote covers only its first line.
func (s *splitter) peek() (record, bool) {
	first, ok := s.lines.peek(0)
	if !ok {
		return record{}, false
	}
	rec := record{line: s.lines.number, span: 1}
	if !s.split(first, &rec.span) {
		rec.span = 1
		rec.problem = problemf(CodeQuoteBroken,
			`%s has a stray or unclosed quote; put the whole cell in quotes and double any quote inside it ("")`,
			quote(strings.TrimSpace(s.cells[len(s.cells)-1])))
	}
	rec.cells = s.cells
	return rec, true
}

// split fills s.cells. On a broken quote it reports false, and the last cell
// holds the rest of the line from the start of the broken one.
func (s *splitter) split(rest string, span *int) bool {
	s.cells = s.cells[:0]
	sep := string(s.sep)
	for more := true; more; {
		var cell, after string
		var ok bool
		if body, quoted := strings.CutPrefix(s.skipPadding(rest), `"`); quoted {
			cell, after, ok = s.unquote(body, span)
			after, more = strings.CutPrefix(s.skipPadding(after), sep)
			ok = ok && (more || after == "")
		} else {
			cell, after, more = strings.Cut(rest, sep)
			ok = !closesUnopenedQuote(cell)
		}
		if !ok {
			s.cells = append(s.cells, rest)
			return false
		}
		s.cells = append(s.cells, cell)
		rest = after
	}
	return true
}

// unquote reads from just inside an opening quote to the closing one, taking
// in further lines and counting them in span.
func (s *splitter) unquote(rest string, span *int) (cell, after string, ok bool) {
	var text strings.Builder
	startSpan := *span
	for {
		part, after, found := strings.Cut(rest, `"`)
		text.WriteString(part)
		switch {
		case !found:
			if *span == maxRecordLines || text.Len() > maxLineBytes {
				return "", "", false
			}
			if rest, ok = s.lines.peek(*span); !ok {
				return "", "", false
			}
			*span++
			text.WriteByte('\n')
		case strings.HasPrefix(after, `"`):
			text.WriteByte('"')
			rest = after[1:]
		default:
			cell = text.String()
			return cell, after, *span == startSpan || !s.swallowsRow(cell)
		}
	}
}

// swallowsRow catches stray quotes on different rows that pair up into valid
// CSV. Whatever columns they are in, a tenant ID lies between them.
func (s *splitter) swallowsRow(cell string) bool {
	for line := range strings.Lines(cell) {
		if !strings.ContainsRune(line, s.sep) {
			continue
		}
		for piece := range strings.SplitSeq(line, string(s.sep)) {
			if isUUID(strings.Trim(trim(piece), `="'`)) {
				return true
			}
		}
	}
	return false
}

func (s *splitter) skipPadding(text string) string {
	return strings.TrimLeftFunc(text, func(r rune) bool { return r != s.sep && isPadding(r) })
}

// closesUnopenedQuote is true of `Acme"`, but not of `Acme "Best"` or `5" Disks`.
func closesUnopenedQuote(cell string) bool {
	return strings.Count(cell, `"`)%2 == 1 && strings.HasSuffix(trim(cell), `"`)
}

func isUUID(text string) bool { return uuid.Validate(text) == nil }
