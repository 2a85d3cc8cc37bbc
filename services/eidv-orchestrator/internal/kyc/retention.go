package kyc

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// Retention says how long the document behind a check is kept.
type Retention struct{ Details, Images Period }

// Period is a length of calendar time, and the moment from which it counts.
type Period struct {
	Months, Days int32
	// FromEnd counts from the end of the relationship, and not from the check.
	FromEnd bool
}

var periodText = regexp.MustCompile(`^(\d{1,4}) ?(y|years?|months?|d|days?)(?: after (check|end))?$`)

// ParsePeriod reads text such as "30d", "18 months" or "7 years after end".
func ParsePeriod(text string) (Period, error) {
	text = strings.Join(strings.Fields(strings.ToLower(text)), " ")
	if text == "0" {
		return Period{}, nil
	}
	parts := periodText.FindStringSubmatch(text)
	if parts == nil {
		return Period{}, errors.New(`must be a number of years, months or days, such as "30 days" or "7 years after end"`)
	}
	count, _ := strconv.ParseInt(parts[1], 10, 32) // The pattern allows only four digits.
	period := Period{FromEnd: parts[3] == "end"}
	switch parts[2][0] {
	case 'y':
		period.Months = 12 * int32(count)
	case 'm':
		period.Months = int32(count)
	default:
		period.Days = int32(count)
	}
	return period, nil
}

// Outlasts reports whether a period is longer than another that starts no later, or
// waits for an end that the other does not wait for.
func (p Period) Outlasts(other Period) bool {
	if p.FromEnd != other.FromEnd {
		return p.FromEnd
	}
	return p.averageDays() > other.averageDays()
}

func (p Period) averageDays() float64 { return float64(p.Months)*365.25/12 + float64(p.Days) }
