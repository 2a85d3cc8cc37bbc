package web

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"time"
)

// Times are shown in UTC, as the API, the logs and the watermarks have them.

func date(t time.Time) string { return t.UTC().Format("2 Jan 2006") }

func moment(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") }

func iso(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func relative(t, now time.Time) string {
	gap := t.Sub(now).Abs()
	var span string
	switch {
	case gap < time.Minute && t.After(now):
		return "in a moment"
	case gap < time.Minute:
		return "just now"
	case gap < time.Hour:
		span = counted(int64(math.Round(gap.Minutes())), "minute")
	case gap < 48*time.Hour:
		span = counted(int64(math.Round(gap.Hours())), "hour")
	default:
		span = counted(int64(gap.Hours()/24), "day")
	}
	if t.After(now) {
		return "in " + span
	}
	return span + " ago"
}

func counted(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return number(count) + " " + noun + "s"
}

func number(count int64) string {
	digits := strconv.FormatInt(count, 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func size(count int64) string {
	switch {
	case count < 1<<10:
		return counted(count, "byte")
	case count < 1<<20:
		return fmt.Sprintf("%.0f KiB", float64(count)/(1<<10))
	}
	return fmt.Sprintf("%.1f MiB", float64(count)/(1<<20))
}

func millis(milliseconds float64) string {
	if milliseconds < 10 {
		return fmt.Sprintf("%.1f ms", milliseconds)
	}
	return number(int64(math.Round(milliseconds))) + " ms"
}

// shortID keeps the end of an id, since those made at about the same time begin alike.
func shortID(id string) string { return "…" + id[max(0, len(id)-8):] }

func prettyJSON(raw json.RawMessage) string {
	var indented bytes.Buffer
	if json.Indent(&indented, raw, "", "  ") != nil {
		return string(raw)
	}
	return indented.String()
}
