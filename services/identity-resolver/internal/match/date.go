package match

import (
	"regexp"
	"strings"
	"time"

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
	text = ordinal.ReplaceAllString(timeOfDay.ReplaceAllString(norm.NFKC.String(text), ""), "$1")
	text = strings.Join(dateTokens.FindAllString(text, -1), " ")
	for _, layout := range dateLayouts {
		// Registers write the year 1 for a date that they do not have.
		if date, err := time.Parse(layout, text); err == nil && date.Year() >= 1850 {
			return date.Format(time.DateOnly), true
		}
	}
	return "", false
}
