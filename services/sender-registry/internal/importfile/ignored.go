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
	// stateHeading matches the keys of headings such as "Line status", "Is active?" and "Date of suspension".
	stateHeading = regexp.MustCompile(`suspen|revo[kc]|^(.*status(code)?|` +
		`(sender|senderid|header)?(is|date|dateof)?(` + stateWords + `)(at|on|since|from|date|flag|yn|yesno)?)$`)
	// startHeading matches those that only date the start, such as "Activated on".
	startHeading = regexp.MustCompile(`^(date(active|activated|enabled)|(active|activated|enabled)(at|on|since|from|date))$`)
	// stopTitle matches a name for a whole list, such as "Suspended senders", and exceptTitle one that leaves them out.
	stopTitle = regexp.MustCompile(`(?i)(^|[^\pL])(suspen[ds]|revoked|revocation|blocked|barred|banned|blacklist|inactive|` +
		`deactivated|deregistered|cancell?ed|terminated)`)
	exceptTitle = regexp.MustCompile(`(?i)\b(excl\w*|except|without|not?|non)\b`)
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
		col := h.columnAt(i)
		if col != absent && !h.mayMeanSomethingElse(col) || !isFilled(raw) {
			continue
		}
		name := h.names[i]
		if text, _ := unwrap(raw, absent); givesState(h, rec, name, text, col == absent) {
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

func givesState(h *header, rec record, heading, text string, ignored bool) bool {
	if isStateWord[nameKey(text)] {
		// A copy of a cell that is imported says nothing more. The sender may even be called ACTIVE.
		return !slices.ContainsFunc([]column{colState, colValue, colRegistrantOrgName}, func(col column) bool {
			return strings.EqualFold(text, h.cell(rec, col))
		})
	}
	// Beside a state, a remark or a date of suspension is only history.
	if h.cell(rec, colState) != "" {
		return false
	}
	key := nameKey(remark.ReplaceAllString(heading, ""))
	return stopRemark.MatchString(text) || ignored && stateHeading.MatchString(key) && !startHeading.MatchString(key)
}

// checkTitle refuses a list that only its title, or its sheet's name, says is one of stopped senders.
func checkTitle(h *header, what, title string) error {
	if h.has(colState) || !stopTitle.MatchString(title) || exceptTitle.MatchString(title) {
		return nil
	}
	return problemf(CodeStateIgnored, "%s %s seems to give a state, but without a column named state every row would be ACTIVE; "+
		"add that column, with ACTIVE, SUSPENDED or REVOKED", what, quote(trim(title)))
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
