package exportfile

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// textMark before a cell keeps a spreadsheet from interpreting it. Text that
// starts with one gets another, so dropping the first always restores the text.
const textMark = '\''

// appendCell appends text as a cell of RFC 4180.
func appendCell(out []byte, text string) []byte {
	quoted := strings.ContainsAny(text, "\",;\t\r\n")
	if quoted {
		out = append(out, '"')
	}
	if startsLikeFormula(text) || readsAsValue(text) || readsAsError(text) {
		out = append(out, textMark)
	}
	if !quoted {
		return append(out, text...)
	}
	return append(append(out, strings.ReplaceAll(text, `"`, `""`)...), '"')
}

func startsLikeFormula(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	return first == textMark || strings.ContainsRune("=+-@＝＋－＠", first) || unicode.IsSpace(first) || unicode.IsControl(first)
}

// readsAsError is true of #N/A, #REF! and #NAME?.
func readsAsError(text string) bool {
	return strings.HasPrefix(text, "#") && (strings.EqualFold(text, "#N/A") || strings.ContainsAny(text[len(text)-1:], "!?"))
}

// valueWords are the words that can be part of a number, a date or a time.
var valueWords = strings.Fields(`E T A P AM PM JAN JANUARY FEB FEBRUARY MAR MARCH APR APRIL MAY JUN JUNE JUL JULY
	AUG AUGUST SEP SEPT SEPTEMBER OCT OCTOBER NOV NOVEMBER DEC DECEMBER`)

// readsAsValue reports whether a spreadsheet would take text for a number, a date,
// a time or a truth value, and show something else: 007, 1E5, MAR-1, true.
func readsAsValue(text string) bool {
	// Longer whole numbers are shown with an exponent.
	const maxDigitsShown = 11
	switch {
	case !strings.ContainsFunc(text, unicode.IsDigit):
		return strings.EqualFold(text, "true") || strings.EqualFold(text, "false")
	case strings.TrimFunc(text, unicode.IsDigit) == "":
		return text[0] == '0' || len(text) > maxDigitsShown
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if !slices.ContainsFunc(valueWords, func(known string) bool { return len(known) == len(word) && strings.EqualFold(known, word) }) {
			return false
		}
	}
	return true
}
