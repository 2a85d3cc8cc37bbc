package dates

import (
	"regexp"
	"strings"
	"time"
)

var (
	clockPattern = regexp.MustCompile(`^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: *([ap])\.?m\.?)?`)
	// An offset may be followed by its name, as in +0100 WAT, +0100 (West Africa Time) and +01:00[Africa/Lagos].
	offsetPattern = regexp.MustCompile(`^ *(?:z|utc|gmt)? *(?:([+-])(\d\d?)(?::?(\d\d))?(?: [a-z]{3,5}| \(.*\))?)?(?:\[.*\])?`)
	zoneName      = regexp.MustCompile(`^ *([a-z]{3,5})\b`)
	bareHour      = regexp.MustCompile(`( \d\d?)( *[ap]\.?m)`)
)

// cutClock takes the time of day and its zone out of lower-case text. It returns the rest, and a date that has only those set.
func cutClock(text string) (rest string, written Written, ok bool) {
	if !strings.Contains(text, ":") && strings.Contains(text, "m") {
		text = bareHour.ReplaceAllString(text, "$1:00$2")
	}
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return text, Written{}, true
	}
	before := strings.TrimRightFunc(text[:colon], isDigit)
	if strings.HasSuffix(before, "-") || strings.HasSuffix(before, ".") {
		return "", Written{}, false // as in 2026-04-03-05:00, which is a zone without a time
	}
	var after string
	written.Clock, after, ok = readClock(text[len(before):])
	if !ok || after == "" {
		return before, written, ok
	}
	written.Offset, after, ok = readOffset(after)
	if name := zoneName.FindStringSubmatch(after); name != nil && MonthNamed(name[1]) == 0 && !isFiller(name[1]) {
		written.UnknownZone = true
		after = after[len(name[0]):]
	}
	return before + " " + after, written, ok
}

func readClock(text string) (clock time.Duration, rest string, ok bool) {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil {
		return 0, "", false
	}
	hour, minute, second, fraction, half := number(m[1]), number(m[2]), number(m[3]), m[4], m[5]
	if hour > 23 || minute > 59 || second > 59 || half != "" && hour > 12 {
		return 0, "", false
	}
	switch half {
	case "a":
		hour %= 12
	case "p":
		hour = hour%12 + 12
	}
	nanos := number(fraction + "000000000"[len(fraction):])
	return time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(nanos), text[len(m[0]):], true
}

func readOffset(text string) (offset time.Duration, rest string, ok bool) {
	m := offsetPattern.FindStringSubmatch(text) // always matches, if only the empty string
	hours, minutes := number(m[2]), number(m[3])
	offset = time.Duration(hours*60+minutes) * time.Minute
	if m[1] == "-" {
		offset = -offset
	}
	return offset, text[len(m[0]):], hours <= 14 && minutes <= 59
}
