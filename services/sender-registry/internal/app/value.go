package app

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"github.com/bonafide-trust/bonafide/internal/sendertext"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

var errSeveralCodes = errors.New("it seems to hold several codes or numbers; give each one on its own")

// parseValue reads a value that is to be registered. It takes more care than a look-up, because a value that is
// misread here may be somebody else's. The country, if any, is that of a number without a country code.
func (a *App) parseValue(text, typeName, country string) (senderid.Value, error) {
	var form input.Form
	typ := input.OneOfOr(&form, "type", typeName, senderid.Types, senderid.Any)
	if err := form.Err(); err != nil {
		return senderid.Value{}, err
	}
	text = strings.TrimSpace(text)
	if holdsSeveralCodes(text, country) {
		return senderid.Value{}, invalidValue(errSeveralCodes)
	}
	value, err := a.Policy.AlphaCharacters.Parse(text, typ)
	isLong := err == nil && value.Type() == senderid.Long || errors.Is(err, senderid.ErrLong)
	switch {
	case isLong && country != "" && !hasCountryCode(text):
		value, err = parseNational(text, country)
	case isLong:
		value, err = parseLong(text)
	case err != nil && isPrintable(text, typ):
		err = fmt.Errorf("%w, unless the register's setting registry.alpha_characters is printable", err)
	}
	if err != nil {
		return senderid.Value{}, invalidValue(err)
	}
	return value, nil
}

func isPrintable(text string, typ senderid.Type) bool {
	_, err := senderid.Printable.Parse(text, typ)
	return err == nil
}

// parseLong reads an international number. One without its plus may be a national one, so it must be a real number.
// One with it need not be: long codes are often outside the ranges that the library knows.
func parseLong(text string) (senderid.Value, error) {
	value, err := sendertext.Parse(text, senderid.Long)
	if err == nil && !strings.Contains(text, "+") && realNumber(value.String(), "") == nil {
		return senderid.Value{}, senderid.ErrLong
	}
	return value, err
}

func parseNational(text, country string) (senderid.Value, error) {
	number := realNumber(text, country)
	if number == nil {
		return senderid.Value{}, fmt.Errorf("it is not a number of %s; write it with + and its country code", countryName(country))
	}
	return senderid.Parse(phonenumbers.Format(number, phonenumbers.E164), senderid.Long)
}

// realNumber returns nil unless text is a number that a country has. The country is for text without a country code.
func realNumber(text, country string) *phonenumbers.PhoneNumber {
	number, err := phonenumbers.Parse(text, country)
	if err != nil || !phonenumbers.IsValidNumber(number) {
		return nil
	}
	return number
}

// hasCountryCode reports whether a number starts with + or 00.
func hasCountryCode(text string) bool {
	return strings.Contains(text, "+") || strings.HasPrefix(digitsOf(text), "00")
}

var (
	digitGroups = regexp.MustCompile(`\d+`)
	// codeList is two or more runs of digits, parted as the items of a list are. U+2028 is a line break in a workbook's cell.
	codeList = regexp.MustCompile(`(?i)^[+(]*\d[\d ().-]{2,}(?:(?:[,;&|\n\x{2028}]|\b(?:and|or|to)\b)[ +(]*\d[\d ().-]*)+$`)
	// slashed has a slash between digits, which lists codes, and in some countries also ends an area code.
	slashed = regexp.MustCompile(`^[\d +().-]*\d\)? */[\d +()./-]*\d$`)
)

func digitsOf(text string) string { return strings.Join(digitGroups.FindAllString(text, -1), "") }

// holdsSeveralCodes reports whether text is a list or a range, which would become one code by losing its separators.
func holdsSeveralCodes(text, country string) bool {
	if !strings.ContainsAny(text, "0123456789") {
		return false
	}
	if slashed.MatchString(text) {
		return !slashEndsAreaCode(text, country)
	}
	return codeList.MatchString(text) || areNeighbouringCodes(text) || isNumberRange(text, country)
}

// slashEndsAreaCode is true of +49 30/123456, but not of +49 30 123456/7.
func slashEndsAreaCode(text, country string) bool {
	const minSubscriberDigits = 5
	area, subscriber, _ := strings.Cut(text, "/")
	if !hasCountryCode(text) && len(digitsOf(area)) == len(digitsOf(subscriber)) && !strings.HasPrefix(digitsOf(area), "0") {
		return false
	}
	if strings.ContainsAny(subscriber, "/+") || len(digitsOf(subscriber)) < minSubscriberDigits {
		return false
	}
	return realNumber(text, country) != nil || realNumber("+"+strings.TrimPrefix(digitsOf(text), "00"), "") != nil
}

var twoShortCodes = regexp.MustCompile(`^(\d\d)\d\d[\s\p{Pd}]+(\d\d)\d\d$`)

// areNeighbouringCodes is true of 6161 6162 and 6161-6165.
func areNeighbouringCodes(text string) bool {
	starts := twoShortCodes.FindStringSubmatch(text)
	return starts != nil && starts[1] == starts[2]
}

var lastDigitsChanged = regexp.MustCompile(`^([\d +().-]*\d) *\p{Pd} *\d{1,3}$`)

// isNumberRange is true of +254712000605-6, which is a number only without its end.
func isNumberRange(text, country string) bool {
	first := lastDigitsChanged.FindStringSubmatch(text)
	return first != nil && realNumber(first[1], country) != nil && realNumber(text, country) == nil
}
