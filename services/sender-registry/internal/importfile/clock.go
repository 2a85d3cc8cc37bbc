package importfile

import (
	"regexp"
	"strings"
	"time"
)

var (
	clockPattern = regexp.MustCompile(`^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?(?: *([ap])\.?m\.?)?`)
	// Abbreviations such as IST and CST each name several zones, so none is read.
	zonePattern = regexp.MustCompile(`^ *(?:z|utc|gmt)? *(?:([+-])(\d\d?)(?::?(\d\d))?(?: [a-z]{3,5}| \(.*\))?)?`)
	bareHour    = regexp.MustCompile(`( \d\d?)( *[ap]\.?m)`)
)

// cutClock takes the time of day and its zone out of lower-case text. It
// returns the rest, and the time since midnight UTC. No zone means UTC.
func cutClock(text string) (rest string, clock time.Duration, ok bool) {
	if !strings.Contains(text, ":") && strings.Contains(text, "m") {
		text = bareHour.ReplaceAllString(text, "$1:00$2")
	}
	colon := strings.IndexByte(text, ':')
	if colon < 0 {
		return text, 0, true
	}
	before := strings.TrimRightFunc(text[:colon], isDigit)
	if strings.HasSuffix(before, "-") || strings.HasSuffix(before, ".") {
		return "", 0, false // as in 2026-04-03-05:00, which is a zone without a time
	}
	clock, after, ok := readClock(text[len(before):])
	if !ok {
		return "", 0, false
	}
	if after == "" {
		return before, clock, true
	}
	offset, after, ok := readZone(after)
	return before + " " + after, clock - offset, ok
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

func readZone(text string) (offset time.Duration, rest string, ok bool) {
	m := zonePattern.FindStringSubmatch(text) // always matches, if only the empty string
	hours, minutes := number(m[2]), number(m[3])
	offset = time.Duration(hours*60+minutes) * time.Minute
	if m[1] == "-" {
		offset = -offset
	}
	return offset, text[len(m[0]):], hours <= 14 && minutes <= 59
}
