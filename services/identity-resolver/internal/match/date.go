package match

import (
	"regexp"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var (
	timeOfDay   = regexp.MustCompile(`[T ]\d{1,2}:\d\d.*$`)
	dateTokens  = regexp.MustCompile(`\d+|\pL+`)
	ordinal     = regexp.MustCompile(`(?i)(\d)(st|nd|rd|th)\b`)
	dateLayouts = []string{"2006 1 2", "20060102", "2 1 2006", "2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2006 Jan 2"}
)

// ParseDate returns a date as YYYY-MM-DD. One in figures that does not start
// with its year starts with its day, as it does in every country served. The
// year must have four digits.
func ParseDate(text string) (string, bool) {
	date, ok := readDate(text)
	if !ok || date.Year() < earliestYear {
		return "", false
	}
	return date.Format(time.DateOnly), true
}

const earliestYear = 1850

// IsNoDate reports whether text is what registers write for a date that they do
// not have: no digit but 0, or a year such as 1.
func IsNoDate(text string) bool {
	if date, ok := readDate(text); ok {
		return date.Year() < earliestYear
	}
	return !strings.ContainsFunc(dayOf(text), func(r rune) bool { return unicode.IsDigit(r) && r != '0' })
}

func dayOf(text string) string { return timeOfDay.ReplaceAllString(norm.NFKC.String(text), "") }

func readDate(text string) (time.Time, bool) {
	text = strings.Join(dateTokens.FindAllString(ordinal.ReplaceAllString(dayOf(text), "$1"), -1), " ")
	for _, layout := range dateLayouts {
		if date, err := time.Parse(layout, text); err == nil {
			return date, true
		}
	}
	return time.Time{}, false
}
