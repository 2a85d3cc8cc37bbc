package importfile

import (
	"cmp"
	"regexp"
	"time"

	"github.com/bonafide-trust/bonafide/internal/dates"
)

// Years outside this range are typing errors, or a system's way to say "no date".
const (
	minYear = 1970
	maxYear = 2099
)

var spreadsheetSerial = regexp.MustCompile(`^\d{5}([.,]\d+)?$`)

// parseDate returns a date that a register could hold, in one order of day and month at least.
func parseDate(text string) (dates.Written, bool) {
	date, ok := dates.Parse(text)
	inRange := minYear <= date.Year && date.Year <= maxYear
	exists := date.Exists(dates.DayFirst) || date.Exists(dates.MonthFirst)
	return date, ok && inRange && exists && !date.UnknownZone
}

// onlyOrder returns the order in which a date exists, or "" for both or neither.
func onlyOrder(date dates.Written) dates.Order {
	switch dayFirst, monthFirst := date.Exists(dates.DayFirst), date.Exists(dates.MonthFirst); {
	case dayFirst == monthFirst:
		return ""
	case dayFirst:
		return dates.DayFirst
	}
	return dates.MonthFirst
}

// dateReader reads the dates of one file.
type dateReader struct {
	order dates.Order // the caller's, if any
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
	if !ok || onlyOrder(date) == "" {
		return
	}
	seen := r.evidence[date.Separator]
	if onlyOrder(date) == dates.DayFirst {
		seen.dayFirst = cmp.Or(seen.dayFirst, line)
	} else {
		seen.monthFirst = cmp.Or(seen.monthFirst, line)
	}
	if r.evidence == nil {
		r.evidence = make(map[rune]evidence)
	}
	r.evidence[date.Separator] = seen
}

// read must follow the last call of observe.
func (r *dateReader) read(text string) (time.Time, *Problem) {
	date, ok := parseDate(text)
	if !ok {
		return time.Time{}, invalidDate(text)
	}
	order, problem := r.settle(date, text)
	if problem != nil {
		return time.Time{}, problem
	}
	if !date.Exists(order) {
		return time.Time{}, problemf(CodeDateInvalid,
			"%s %s is not a date in the order %s that was asked for; write it as YYYY-MM-DD or change the date order",
			colFirstSubmittedAt, quote(text), order)
	}
	return date.Moment(order), nil
}

func (r *dateReader) settle(date dates.Written, text string) (dates.Order, *Problem) {
	const fix = "write it as YYYY-MM-DD, or set the date order to dmy or mdy"
	seen := r.evidence[date.Separator]
	switch {
	case r.order != "":
		return r.order, nil
	case date.Separator == '-' && date.ShortYear:
		return "", problemf(CodeDateAmbiguous, "%s %s could have its year first or last; %s",
			colFirstSubmittedAt, quote(text), fix)
	case date.Separator == 0 || date.Day == date.Month:
		return dates.DayFirst, nil
	case onlyOrder(date) != "":
		return onlyOrder(date), nil
	case seen.dayFirst != 0 && seen.monthFirst != 0:
		return "", problemf(CodeDateAmbiguous,
			"%s %s could be day or month first, and the file has both: line %d is day first, line %d month first; %s",
			colFirstSubmittedAt, quote(text), seen.dayFirst, seen.monthFirst, fix)
	case seen.monthFirst != 0:
		return dates.MonthFirst, nil
	case seen.dayFirst != 0 || date.Separator == '.': // locales that write 03.04.2026 put the day first
		return dates.DayFirst, nil
	}
	return "", problemf(CodeDateAmbiguous, "%s %s could be %d %s or %d %s, and no other date in the file settles it; %s",
		colFirstSubmittedAt, quote(text), date.Day, time.Month(date.Month), date.Month, time.Month(date.Day), fix)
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
