package country

import (
	"errors"
	"regexp"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/unicode/norm"
)

// MaxTypedBytes bounds a value as it is typed, with all its separators.
const MaxTypedBytes = 256

// Identifier is one type of identifier in one country.
type Identifier struct {
	Type Topic
	// Aliases are local names that a request may use for Type.
	Aliases []Topic
	Label   string
	Rule    Rule
	Vendors Vendors
	// RecordsDeaths means that the register keeps a life status, so a vendor's record without one is incomplete.
	RecordsDeaths bool
}

// Rule takes a value without separators, in upper case and ASCII digits, and
// returns its normal form. An error completes a sentence that starts with the
// field's name, and never quotes the value.
type Rule func(compact string) (string, error)

// Normalise returns the normal form of a value as somebody typed or pasted it.
func (r Rule) Normalise(typed string) (string, error) {
	if len(typed) > MaxTypedBytes {
		return "", errors.New("is too long")
	}
	if spreadsheetNumber.MatchString(typed) {
		return "", errors.New("was rounded by a spreadsheet, and has lost digits; store it as text")
	}
	if spreadsheetDecimals.MatchString(norm.NFKC.String(typed)) {
		return "", errors.New("ends in a spreadsheet's .0 or .00, which is no part of it; store it as text")
	}
	value := compact(typed)
	if value == "" {
		return "", errors.New("is required")
	}
	return r(value)
}

var (
	spreadsheetNumber = regexp.MustCompile(`^\s*\d[.,]\d+[eE]\+\d+\s*$`)
	// In a value with a letter or another dot, the last dot is a separator.
	spreadsheetDecimals = regexp.MustCompile(`^[^.\pL]+\.00?[\s\p{Cf}]*$`)
)

func compact(typed string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r), unicode.In(r, unicode.Dash, unicode.Cf, unicode.Variation_Selector), strings.ContainsRune("./()'’", r):
			return -1
		case unicode.IsDigit(r):
			return asciiDigit(r)
		}
		return unicode.ToUpper(r)
	}, norm.NFKC.String(typed))
}

// asciiDigit relies on Unicode keeping each script's digits in a run from 0 to 9.
func asciiDigit(digit rune) rune {
	first := digit
	for unicode.IsDigit(first - 1) {
		first--
	}
	return '0' + (digit-first)%10
}

// shape accepts what the whole of a pattern matches, and says otherwise what it must be.
func shape(pattern, description string) Rule {
	whole := regexp.MustCompile(`^(?:` + pattern + `)$`)
	return func(value string) (string, error) {
		if !whole.MatchString(value) {
			return "", errors.New("must be " + description)
		}
		return value, nil
	}
}

// checked adds a test of a value that has the right shape.
func (r Rule) checked(passes func(string) bool, problem string) Rule {
	return r.then(func(value string) (string, error) {
		if !passes(value) {
			return "", errors.New(problem)
		}
		return value, nil
	})
}

// written puts separators back, in the values that a pattern matches.
func (r Rule) written(pattern, layout string) Rule {
	whole := regexp.MustCompile(`^` + pattern + `$`)
	return r.then(func(value string) (string, error) { return whole.ReplaceAllString(value, layout), nil })
}

const wrongCheckDigit = "has the wrong check digit, so it was probably mistyped"

func luhn(digits string) bool {
	sum := 0
	for i := range len(digits) {
		digit := int(digits[len(digits)-1-i] - '0')
		if i%2 == 1 {
			digit = digit*2%10 + digit*2/10
		}
		sum += digit
	}
	return sum%10 == 0
}

// phoneIn accepts a region's own numbers behind any prefix, and gives E.164.
func phoneIn(region string) Rule {
	return shape(`\+?\d{6,20}`, "a phone number").then(func(value string) (string, error) {
		// People write 00 also where the exit code is another.
		for _, spelling := range []string{value, "+" + strings.TrimPrefix(value, "00")} {
			number, err := phonenumbers.Parse(spelling, region)
			if err == nil && phonenumbers.IsValidNumberForRegion(number, region) {
				return phonenumbers.Format(number, phonenumbers.E164), nil
			}
		}
		return "", errors.New("must be a phone number in " + region)
	})
}

func (r Rule) then(next Rule) Rule {
	return func(value string) (string, error) {
		value, err := r(value)
		if err != nil {
			return "", err
		}
		return next(value)
	}
}

// NationalPhone returns an E.164 number as it is dialled within its country.
func NationalPhone(e164 string) string {
	number, err := phonenumbers.Parse(e164, "")
	if err != nil {
		return e164
	}
	return compact(phonenumbers.Format(number, phonenumbers.NATIONAL))
}
