package importfile

import (
	"cmp"
	"time"
)

// DateOrder says whether the day or the month comes first in 03/04/2026.
type DateOrder string

// The orders that Options.DateOrder accepts.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
)

// dateReader reads the dates of one file.
type dateReader struct {
	order DateOrder // the caller's, if any
	// evidence is kept per separator: dates that are written differently may
	// have been written by different people.
	evidence map[rune]evidence
}

// evidence holds the first line, or 0, with a date that exists in only that order.
type evidence struct{ dayFirst, monthFirst int }

// observe learns from a date such as 25/04/2026.
func (r *dateReader) observe(text string, line int) {
	if r.order != "" || text == "" {
		return
	}
	date, ok := parseDate(text)
	if !ok || date.onlyOrder() == "" {
		return
	}
	seen := r.evidence[date.separator]
	if date.onlyOrder() == DayFirst {
		seen.dayFirst = cmp.Or(seen.dayFirst, line)
	} else {
		seen.monthFirst = cmp.Or(seen.monthFirst, line)
	}
	if r.evidence == nil {
		r.evidence = make(map[rune]evidence)
	}
	r.evidence[date.separator] = seen
}

// read must follow the last call of observe.
func (r *dateReader) read(text string) (time.Time, *Problem) {
	date, ok := parseDate(text)
	if !ok || !date.exists(DayFirst) && !date.exists(MonthFirst) {
		return time.Time{}, invalidDate(text)
	}
	order, problem := r.settle(date, text)
	if problem != nil {
		return time.Time{}, problem
	}
	if !date.exists(order) {
		return time.Time{}, problemf(CodeDateInvalid,
			"%s %s is not a date in the order %s that was asked for; write it as YYYY-MM-DD or change the date order",
			colFirstSubmittedAt, quote(text), order)
	}
	return date.in(order), nil
}

func (r *dateReader) settle(date writtenDate, text string) (DateOrder, *Problem) {
	const fix = "write it as YYYY-MM-DD, or set the date order to dmy or mdy"
	seen := r.evidence[date.separator]
	switch {
	case r.order != "":
		return r.order, nil
	case date.separator == '-' && date.shortYear:
		return "", problemf(CodeDateAmbiguous, "%s %s could have its year first or last; %s",
			colFirstSubmittedAt, quote(text), fix)
	case date.separator == 0 || date.day == date.month:
		return DayFirst, nil
	case date.onlyOrder() != "":
		return date.onlyOrder(), nil
	case seen.dayFirst != 0 && seen.monthFirst != 0:
		return "", problemf(CodeDateAmbiguous,
			"%s %s could be day or month first, and the file has both: line %d is day first, line %d month first; %s",
			colFirstSubmittedAt, quote(text), seen.dayFirst, seen.monthFirst, fix)
	case seen.monthFirst != 0:
		return MonthFirst, nil
	case seen.dayFirst != 0 || date.separator == '.': // locales that write 03.04.2026 put the day first
		return DayFirst, nil
	}
	return "", problemf(CodeDateAmbiguous, "%s %s could be %d %s or %d %s, and no other date in the file settles it; %s",
		colFirstSubmittedAt, quote(text), date.day, time.Month(date.month), date.month, time.Month(date.day), fix)
}

func invalidDate(text string) *Problem {
	if spreadsheetSerial.MatchString(text) {
		return problemf(CodeDateAmbiguous,
			"%s %s looks like a spreadsheet's day number, which may count from 1900 or 1904; format the column as a date and save the file",
			colFirstSubmittedAt, quote(text))
	}
	return problemf(CodeDateInvalid,
		"%s %s is not a readable date between %d and %d; write it like 2026-04-03 or 2026-04-03 14:30 +01:00, or leave it empty",
		colFirstSubmittedAt, quote(text), minYear, maxYear)
}
