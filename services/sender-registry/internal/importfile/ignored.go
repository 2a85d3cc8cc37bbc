package importfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxColumnNotes is as many columns as a spreadsheet can have.
const maxColumnNotes = 16_384

// stateWords are what registers call the standing of a sender.
const stateWords = `active|inactive|activated|deactivated|enabled|disabled|suspended|revoked|blocked|barred|banned|blacklisted|` +
	`canceled|cancelled|terminated|expired|lapsed|withdrawn|deregistered|rejected|pending|paused|dormant|onhold|` +
	`actif|inactif|suspendu|révoqué|activo|inactivo|suspendido|revocado|` +
	`ativo|inativo|suspenso|revogado|aktiv|inaktiv|gesperrt` //nolint:misspell // Other languages.

var (
	isStateWord = func() map[string]bool {
		words := map[string]bool{}
		for word := range strings.SplitSeq(stateWords, "|") {
			words[word] = true
		}
		return words
	}()
	// stopRemark matches "Suspended (fraud)" and "revoked in May".
	stopRemark = regexp.MustCompile(`(?i)^\W*(suspended|revoked)\b`)
	// stateHeading matches the keys of headings such as "Line status", "Is active?" and "Suspended on".
	stateHeading = regexp.MustCompile(`^(.*status(code)?|(is|date)?(` + stateWords + `|suspension|revocation)(at|on|date|flag|yn)?)$`)
)

// columnSurvey finds out what a file has that will not be imported.
type columnSurvey struct {
	notes []Note
	noted map[string]bool // by subject, because files that were joined repeat their header
}

// observeHeader notes the named columns that are ignored, and those whose names were vague.
func (s *columnSurvey) observeHeader(h *header) error {
	for i, name := range h.names {
		switch col := h.columnAt(i); {
		case name == "":
		case col == absent:
			s.note(h, name, CodeColumnIgnored, "the column %s was ignored", quote(name))
		case h.fits[col] == vagueFit:
			s.note(h, name, CodeColumnReadAs, "the column %s was read as %s", quote(name), col)
		}
	}
	if len(s.notes) > maxColumnNotes {
		return problemf(CodeTooLarge, "the file has more than %d columns; keep only those that are to be imported", maxColumnNotes)
	}
	return nil
}

// observeRow refuses a file that gives a sender's state in an ignored column. A suspended sender would be imported as active.
func (s *columnSurvey) observeRow(h *header, rec record) error {
	for i, raw := range rec.cells {
		if h.columnAt(i) != absent || !isFilled(raw) {
			continue
		}
		name := h.names[i]
		if text, _ := unwrap(raw, absent); givesState(h, rec, name, text) {
			return problemf(CodeStateIgnored,
				"the column %s would be ignored, but seems to hold states, such as %s on line %d; "+
					"put the states in one column named state, as ACTIVE, SUSPENDED or REVOKED, or remove this column",
				h.describe(i), quote(text), rec.line)
		}
		if name == "" {
			s.note(h, fmt.Sprint("column ", i+1), CodeColumnIgnored, "column %d has no name, and was ignored", i+1)
		}
	}
	return nil
}

func givesState(h *header, rec record, heading, text string) bool {
	if isStateWord[nameKey(text)] {
		// A copy of a cell that is imported says nothing more. The sender may even be called ACTIVE.
		return !slices.ContainsFunc([]column{colState, colValue, colRegistrantOrgName}, func(col column) bool {
			return strings.EqualFold(text, h.cell(rec, col))
		})
	}
	// Beside a state column, a remark or a date of suspension is only history.
	return !h.has(colState) && (stopRemark.MatchString(text) || stateHeading.MatchString(nameKey(heading)))
}

func (s *columnSurvey) note(h *header, subject, code, format string, args ...any) {
	if s.noted[subject] {
		return
	}
	if s.noted == nil {
		s.noted = map[string]bool{}
	}
	s.noted[subject] = true
	s.notes = append(s.notes, Note{Line: h.line, Subject: subject, Problem: *problemf(code, format, args...)})
}
