// Package senderid reads sender IDs as people and networks write them.
package senderid

import (
	"bytes"
	"errors"
	"strings"
	"unicode"
)

// Type is the kind of a sender ID.
type Type string

// The types. Given Any, Parse infers one.
const (
	Any   Type = ""
	Alpha Type = "ALPHA"
	Short Type = "SHORT"
	Long  Type = "LONG"
)

// Types lists the types.
var Types = []Type{Alpha, Short, Long}

// Characters is a set of the characters that an ALPHA sender ID may have. The zero value is Common.
type Characters string

// The sets. Printable includes Common, and a value is spelled alike in both.
const (
	// Common is letters, digits, spaces and . - _ & +, with a letter or a digit first.
	Common Characters = "common"
	// Printable is ASCII 32 to 126, in any order.
	Printable Characters = "printable"
)

// The limits of each type. A long number's are those of E.164.
const (
	MaxAlphaChars  = 11
	minShortDigits = 3
	maxShortDigits = 8
	minLongDigits  = 7
	maxLongDigits  = 15
)

// The reasons why text is not a sender ID.
var (
	ErrEmpty          = errors.New("it is empty")
	ErrAlphaTooLong   = errors.New("an ALPHA sender ID has at most 11 characters")
	ErrAlphaCharacter = errors.New("an ALPHA sender ID has only the letters A to Z, digits, spaces and . - _ & +")
	ErrAlphaPrintable = errors.New("an ALPHA sender ID has only the letters A to Z, digits, spaces and ASCII punctuation")
	ErrAlphaStart     = errors.New("an ALPHA sender ID starts with a letter or a digit")
	ErrAlphaNoLetter  = errors.New("an ALPHA sender ID has at least one letter")
	ErrNotANumber     = errors.New("a number has only the digits 0 to 9 and separators")
	ErrShort          = errors.New("a SHORT sender ID has 3 to 8 digits and no +")
	ErrLong           = errors.New("a LONG sender ID is an international number of 7 to 15 digits, such as +254712345678")
)

// Value is a sender ID in its one spelling: upper case, or a number without
// separators. No two types share a spelling, so it serves as a map key by itself.
type Value [16]byte

// Parse normalises text as a sender ID of the given type and of the Common characters. It does not allocate.
//
// To look for a value, use Printable.Parse: a register may hold values of the wider set.
func Parse(text string, typ Type) (Value, error) { return Common.Parse(text, typ) }

// Parse normalises text as a sender ID of the given type and of these characters. It does not allocate.
func (set Characters) Parse(text string, typ Type) (Value, error) {
	text = strings.TrimSpace(text)
	switch {
	case text == "":
		return Value{}, ErrEmpty
	case typ == Alpha || typ == Any && strings.ContainsFunc(text, unicode.IsLetter):
		return parseAlpha(text, set == Printable)
	default:
		return parseNumber(text, typ)
	}
}

func parseAlpha(text string, anyPrintable bool) (Value, error) {
	var value Value
	hasLetter := false
	for i := range len(text) {
		c := text[i]
		switch {
		case 'a' <= c && c <= 'z':
			c -= 'a' - 'A'
			fallthrough
		case isLetter(c):
			hasLetter = true
		case isDigit(c):
		case anyPrintable:
			if c < ' ' || c > '~' {
				return Value{}, ErrAlphaPrintable
			}
		case !isSeparator(c):
			return Value{}, ErrAlphaCharacter
		case i == 0:
			return Value{}, ErrAlphaStart
		}
		if i == MaxAlphaChars {
			return Value{}, ErrAlphaTooLong
		}
		value[i] = c
	}
	if !hasLetter {
		return Value{}, ErrAlphaNoLetter
	}
	return value, nil
}

func parseNumber(text string, typ Type) (Value, error) {
	// There is room for a 00 prefix, and for one digit more than any number has.
	var buffer [2 + maxLongDigits + 1]byte
	digits, plus := buffer[:0], false
	for _, r := range text {
		switch {
		case '0' <= r && r <= '9':
			if len(digits) < cap(digits) {
				digits = append(digits, byte(r))
			}
		case r == '+' && !plus && len(digits) == 0:
			plus = true
		case !isNumberSeparator(r):
			return Value{}, ErrNotANumber
		}
	}

	var value Value
	if typ == Short || typ == Any && !plus && len(digits) <= maxShortDigits {
		if plus || len(digits) < minShortDigits || len(digits) > maxShortDigits {
			return Value{}, ErrShort
		}
		copy(value[:], digits)
		return value, nil
	}
	// SMPP carries international numbers without the plus.
	if !plus {
		digits = bytes.TrimPrefix(digits, []byte("00"))
	}
	if len(digits) < minLongDigits || len(digits) > maxLongDigits || digits[0] == '0' {
		return Value{}, ErrLong
	}
	value[0] = '+'
	copy(value[1:], digits)
	return value, nil
}

// Bytes returns the spelling, within v itself.
func (v *Value) Bytes() []byte {
	if end := bytes.IndexByte(v[:], 0); end >= 0 {
		return v[:end]
	}
	return v[:]
}

func (v Value) String() string { return string(v.Bytes()) }

// Type returns the value's type.
func (v Value) Type() Type {
	for _, c := range v {
		if isLetter(c) {
			return Alpha
		}
	}
	if v[0] == '+' {
		return Long
	}
	return Short
}

func isLetter(c byte) bool    { return 'A' <= c && c <= 'Z' }
func isDigit(c byte) bool     { return '0' <= c && c <= '9' }
func isSeparator(c byte) bool { return strings.IndexByte(" .-_&+", c) >= 0 }

// isNumberSeparator takes in what pasting brings along: typographic dashes,
// no-break spaces and invisible direction marks.
func isNumberSeparator(r rune) bool {
	return strings.ContainsRune(" -.()/", r) || unicode.In(r, unicode.Zs, unicode.Pd, unicode.Cf)
}
