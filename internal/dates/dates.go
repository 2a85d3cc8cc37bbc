// Package dates reads dates as people, spreadsheets and registers write them.
package dates

import (
	"errors"
	"strings"
	"time"
)

// Order says whether the day or the month comes first in 03/04/2026.
type Order string

// The orders.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// earliestYear is before the birth of anybody in a register. Systems write earlier years to mean "no date".
const earliestYear = 1850

// The reasons why text names no day. Each completes a sentence that starts with a field's name.
var (
	ErrUnreadable = errors.New("must be a date such as 1990-04-23, 23/04/1990 (day first) or 23 Apr 1990")
	ErrTimeOfDay  = errors.New("has a time of day, so its day depends on the time zone; send a date such as 1990-04-23")
)

// Written is a date as it was spelled, before the order of its day and month is settled. It may not exist.
type Written struct {
	// Year, Month and Day are read with the day first.
	Year, Month, Day int
	// Separator is set only if the day and the month may be the other way round.
	Separator rune
	// ShortYear means that the year had two digits, and was read as one from 1970 to 2069.
	ShortYear bool
	// Clock is the time of day as written, and Offset is how far its zone is ahead of UTC.
	Clock, Offset time.Duration
	// UnknownZone means that the zone was only named, as in IST, which stands for several.
	UnknownZone bool
}

// Exists reports whether the calendar has this date when it is read in the given order.
func (w Written) Exists(order Order) bool {
	month, day := w.monthAndDay(order)
	midnight := w.midnight(order)
	return int(midnight.Month()) == month && midnight.Day() == day
}

// Moment returns the date and its time of day in UTC. No zone means UTC.
func (w Written) Moment(order Order) time.Time { return w.midnight(order).Add(w.Clock - w.Offset) }

func (w Written) midnight(order Order) time.Time {
	month, day := w.monthAndDay(order)
	return time.Date(w.Year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
}

func (w Written) monthAndDay(order Order) (month, day int) {
	if order == MonthFirst && w.Separator != 0 {
		return w.Day, w.Month
	}
	return w.Month, w.Day
}

// Day reads a day of the calendar, such as a date of birth, and returns its start in UTC. Figures have the day
// before the month, as in every country served, and the year has four digits.
//
// A timestamp is taken only if its own clock reads midnight. A browser sends its midnight in UTC, and east of
// Greenwich that is the day before.
func Day(text string) (time.Time, error) {
	written, err := parseDay(text)
	if err != nil {
		return time.Time{}, err
	}
	if written.Clock != 0 {
		return time.Time{}, ErrTimeOfDay
	}
	return written.midnight(DayFirst), nil
}

// DayBetweenZones is [Day] for a writer whose zone is known to be from west to east ahead of UTC. It also takes a
// timestamp that falls on its written day in all of those zones.
func DayBetweenZones(text string, west, east time.Duration) (time.Time, error) {
	written, err := parseDay(text)
	if err != nil {
		return time.Time{}, err
	}
	sinceMidnightUTC := written.Clock - written.Offset
	sameDayEverywhere := sinceMidnightUTC+west >= 0 && sinceMidnightUTC+east < 24*time.Hour
	if written.Clock != 0 && !sameDayEverywhere {
		return time.Time{}, ErrTimeOfDay
	}
	return written.midnight(DayFirst), nil
}

func parseDay(text string) (Written, error) {
	written, ok := Parse(text)
	if !ok || written.ShortYear || written.Year < earliestYear || !written.Exists(DayFirst) {
		return Written{}, ErrUnreadable
	}
	return written, nil
}

// IsPlaceholder reports whether text is what systems write for a date that they do not have: no digit but 0, or a
// year such as 1.
func IsPlaceholder(text string) bool {
	if written, ok := Parse(text); ok && written.Exists(DayFirst) {
		return written.Year < earliestYear
	}
	text = plain(text)
	if rest, _, ok := cutClock(text); ok {
		text = rest
	}
	return !strings.ContainsFunc(text, isNonZeroDigit)
}
