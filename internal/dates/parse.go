package dates

import (
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const firstShortYear = 1970

// Parse reads a date by its fields, because time.Parse would need hundreds of layouts for every mix of separator,
// month name and clock.
func Parse(text string) (Written, bool) {
	if written, ok := parseISO(text); ok {
		return written, true
	}
	text, written, ok := cutClock(plain(text))
	if !ok {
		return Written{}, false
	}
	fields := dateFields(text)
	if len(fields) == 1 && len(fields[0]) == len("20060102") {
		fields = []string{fields[0][:4], fields[0][4:6], fields[0][6:]}
	}
	if len(fields) != 3 {
		return Written{}, false
	}

	day, month, year := fields[0], fields[1], fields[2]
	switch {
	case !isDigits(fields[0]):
		month, day = fields[0], fields[1]
	case len(fields[0]) == 4:
		year, day = fields[0], fields[2]
	case isDigits(month):
		_, afterDay, _ := strings.Cut(text, day)
		afterDay = strings.TrimLeftFunc(afterDay, unicode.IsLetter) // as in 4th/09/1990
		if afterDay == "" || !isSeparator(rune(afterDay[0])) {
			return Written{}, false
		}
		written.Separator = rune(afterDay[0])
	}
	if !isDigits(day) || len(day) > 2 || !isDigits(year) || len(year) != 2 && len(year) != 4 {
		return Written{}, false
	}
	written.Day, written.Month, written.Year = number(day), number(month), number(year)
	if !isDigits(month) {
		written.Month = MonthNamed(month)
	}
	if len(year) == 2 {
		written.ShortYear = true
		written.Year += 1900
		if written.Year < firstShortYear {
			written.Year += 100
		}
	}
	return written, true
}

// parseISO takes what programs write: RFC 3339 for speed, and the basic format because its clock has no colon to be
// found by.
func parseISO(text string) (Written, bool) {
	var layouts []string
	switch strings.IndexByte(text, 'T') {
	case len("2006-01-02"):
		layouts = []string{time.RFC3339}
	case len("20060102"):
		layouts = []string{"20060102T150405Z0700", "20060102T150405"}
	}
	for _, layout := range layouts {
		moment, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		_, offsetSeconds := moment.Zone()
		written := Written{Year: moment.Year(), Month: int(moment.Month()), Day: moment.Day()}
		written.Offset = time.Duration(offsetSeconds) * time.Second
		written.Clock = moment.Sub(written.midnight(DayFirst)) + written.Offset
		return written, true
	}
	return Written{}, false
}

// plain returns text in lower case, with ASCII in place of wide digits and typographic punctuation.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '_' || unicode.Is(unicode.Dash, r):
			return '-'
		case r == '\\':
			return '/'
		case r == '\'' || r == '"' || r == '’' || unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(text))
}

// dateFields splits text into its numbers and words, less the words that say nothing about the date.
func dateFields(text string) []string {
	fields := make([]string, 0, 3)
	for word := range strings.FieldsFuncSeq(text, isSeparator) {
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

func isSeparator(r rune) bool { return strings.ContainsRune("/-., ", r) }

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isNonZeroDigit(r rune) bool { return unicode.IsDigit(r) && r != '0' }

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return !isDigit(r) })
}

// number returns 0 for an empty field and for a word.
func number(field string) int {
	n, err := strconv.Atoi(field)
	if err != nil || !isDigits(field) {
		return 0
	}
	return n
}
