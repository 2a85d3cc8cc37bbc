package importfile

import (
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Years outside this range are typing errors, or a system's way to say "no date".
const (
	minYear = 1970
	maxYear = 2099
)

var spreadsheetSerial = regexp.MustCompile(`^\d{5}([.,]\d+)?$`)

// writtenDate is a date as it was spelled, before the order of its day and
// month is settled.
type writtenDate struct {
	year, month, day int // reading the day first
	// separator is set only if day and month may be the other way round.
	separator rune
	shortYear bool
	clock     time.Duration // since midnight UTC; a zone may take it into another day
}

func (d writtenDate) midnight(order DateOrder) (t time.Time, exists bool) {
	month, day := d.month, d.day
	if order == MonthFirst && d.separator != 0 {
		month, day = day, month
	}
	t = time.Date(d.year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, int(t.Month()) == month && t.Day() == day && minYear <= d.year && d.year <= maxYear
}

func (d writtenDate) exists(order DateOrder) bool {
	_, exists := d.midnight(order)
	return exists
}

func (d writtenDate) in(order DateOrder) time.Time {
	t, _ := d.midnight(order)
	return t.Add(d.clock)
}

// onlyOrder returns the order in which d exists, or "" for both or neither.
func (d writtenDate) onlyOrder() DateOrder {
	switch dayFirst, monthFirst := d.exists(DayFirst), d.exists(MonthFirst); {
	case dayFirst == monthFirst:
		return ""
	case dayFirst:
		return DayFirst
	}
	return MonthFirst
}

// parseDate reads a date by its fields, because the layouts that time.Parse
// would need for every mix of separator, month name and clock run to hundreds.
func parseDate(text string) (writtenDate, bool) {
	if date, ok := parseISO(text); ok {
		return date, true
	}
	text, clock, ok := cutClock(strings.ToLower(text))
	if !ok {
		return writtenDate{}, false
	}
	fields := dateFields(text)
	if len(fields) == 1 && len(fields[0]) == len("20060102") {
		fields = []string{fields[0][:4], fields[0][4:6], fields[0][6:]}
	}
	if len(fields) != 3 {
		return writtenDate{}, false
	}

	date := writtenDate{clock: clock}
	day, month, year := fields[0], fields[1], fields[2]
	switch {
	case !isDigits(fields[0]):
		month, day = fields[0], fields[1]
	case len(fields[0]) == 4:
		year, day = fields[0], fields[2]
	case isDigits(month):
		_, afterDay, _ := strings.Cut(text, day)
		if afterDay == "" || !isDateSeparator(rune(afterDay[0])) {
			return writtenDate{}, false
		}
		date.separator = rune(afterDay[0])
	}
	if !isDigits(day) || len(day) > 2 || !isDigits(year) || len(year) != 2 && len(year) != 4 {
		return writtenDate{}, false
	}
	date.day, date.month, date.year = number(day), number(month), number(year)
	if !isDigits(month) {
		date.month = monthNamed(month)
	}
	if date.shortYear = len(year) == 2; date.shortYear {
		if date.year += 1900; date.year < minYear {
			date.year += 100
		}
	}
	return date, true
}

// parseISO takes what programs write: RFC 3339 for speed, and the basic
// format because its clock has no colon to be found by.
func parseISO(text string) (writtenDate, bool) {
	var layouts []string
	switch strings.IndexByte(text, 'T') {
	case len("2006-01-02"):
		layouts = []string{time.RFC3339}
	case len("20060102"):
		layouts = []string{"20060102T150405Z0700", "20060102T150405"}
	}
	for _, layout := range layouts {
		if t, err := time.Parse(layout, text); err == nil {
			date := writtenDate{year: t.Year(), month: int(t.Month()), day: t.Day()}
			date.clock = t.Sub(date.in(DayFirst))
			return date, true
		}
	}
	return writtenDate{}, false
}

// dateFields splits text into its numbers and words, less the words that say
// nothing about the date.
func dateFields(text string) []string {
	fields := make([]string, 0, 3)
	for word := range strings.FieldsFuncSeq(text, isDateSeparator) {
		for word != "" {
			digits := isDigit(rune(word[0]))
			end := strings.IndexFunc(word, func(r rune) bool { return isDigit(r) != digits })
			if end < 0 {
				end = len(word)
			}
			if digits || !isFiller(word[:end]) {
				fields = append(fields, word[:end])
			}
			word = word[end:]
		}
	}
	return fields
}

func isDateSeparator(r rune) bool {
	return r == '/' || r == '-' || r == '.' || r == ',' || unicode.IsSpace(r)
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !isDigit(r) })
}

// number returns 0 for an empty field and for a word.
func number(field string) int {
	if !isDigits(field) {
		return 0
	}
	n, err := strconv.Atoi(field)
	if err != nil {
		return 0
	}
	return n
}
