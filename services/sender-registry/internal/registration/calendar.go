package registration

import (
	"slices"
	"time"
)

// Calendar says which days reviewers work.
type Calendar struct {
	Zone *time.Location
	// Weekend must leave at least one day of the week.
	Weekend []time.Weekday
	// Holidays are dates in the form 2006-01-02.
	Holidays []string
}

// After returns the same time of day, so many business days after start. Work
// that arrives on a day off counts from the start of the next business day.
func (c Calendar) After(start time.Time, businessDays int) time.Time {
	day := start.In(c.Zone)
	for !c.isBusinessDay(day) {
		day = time.Date(day.Year(), day.Month(), day.Day()+1, 0, 0, 0, 0, c.Zone)
	}
	for businessDays > 0 {
		if day = day.AddDate(0, 0, 1); c.isBusinessDay(day) {
			businessDays--
		}
	}
	return day.UTC()
}

func (c Calendar) isBusinessDay(day time.Time) bool {
	return !slices.Contains(c.Weekend, day.Weekday()) && !slices.Contains(c.Holidays, day.Format(time.DateOnly))
}
