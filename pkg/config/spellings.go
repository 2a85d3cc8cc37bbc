package config

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strings"
	"time"
)

// zeroPadded matches a number that YAML and Go would read as octal. Its groups are the number without the zeros.
var zeroPadded = regexp.MustCompile(`^([+-]?)0+(\d+)$`)

// decodeSpellings reads durations, dates, switches, numbers and lists as people write them.
func decodeSpellings(from, to reflect.Value) (any, error) {
	switch {
	case to.Type() == reflect.TypeFor[time.Duration]():
		// A bare number would otherwise be taken for nanoseconds.
		duration, err := time.ParseDuration(fmt.Sprint(from.Interface()))
		if err != nil {
			return nil, errors.New("must be a duration with its unit, such as 30s, 5m or 24h")
		}
		return duration, nil
	case to.Type() == reflect.TypeFor[time.Time]() && from.Kind() == reflect.String:
		date, err := time.Parse(time.DateOnly, from.String())
		if err != nil {
			return nil, errors.New("must be a date such as 2027-01-01")
		}
		return date, nil
	case to.Kind() == reflect.Bool && from.Kind() == reflect.String:
		return parseSwitch(from.String())
	case (to.CanInt() || to.CanUint()) && from.Kind() == reflect.String:
		return zeroPadded.ReplaceAllString(from.String(), "$1$2"), nil
	case (to.CanInt() || to.CanUint()) && from.CanFloat() && from.Float() != math.Trunc(from.Float()):
		return nil, errors.New("must be a whole number")
	case to.Kind() == reflect.Slice:
		// A given list replaces the default one; the decoder would merge them.
		to.SetZero()
		if from.Kind() == reflect.String {
			return splitList(from.String()), nil
		}
	}
	return from.Interface(), nil
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "true", "t", "yes", "y", "on", "1":
		return true, nil
	case "false", "f", "no", "n", "off", "0", "":
		return false, nil
	}
	return false, errors.New("must be true or false, yes or no, or on or off")
}

func splitList(list string) []string {
	items := []string{}
	for item := range strings.SplitSeq(list, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
