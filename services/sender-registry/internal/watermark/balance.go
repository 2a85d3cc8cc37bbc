package watermark

import (
	"bytes"
	"regexp"
	"strings"
)

// Character classes of PDF syntax (ISO 32000-1, 7.2.2).
const (
	whitespace = "\x00\t\n\f\r "
	delimiters = "()<>[]{}/%"
)

// inlineImageEnd insists on text after EI, as pixels can spell it by chance.
var inlineImageEnd = regexp.MustCompile(`\sEI(\s*$|\s[\s!-~]{8}|\s[\s!-~]*$)`)

// balance pairs every save (q) in a page's instructions with a restore (Q),
// editing them in place. Readers differ over a surplus restore in a form: some
// stop drawing the page, and some undo the save that protects the stamp.
func balance(instructions []byte) []byte {
	depth := 0
	for rest := instructions; len(rest) > 0; {
		n := tokenLength(rest)
		switch string(rest[:n]) {
		case "q":
			depth++
		case "Q":
			if depth > 0 {
				depth--
			} else {
				rest[0] = ' '
			}
		case "ID":
			n = len(rest)
			if end := inlineImageEnd.FindIndex(rest); end != nil {
				n = end[0]
			}
		}
		rest = rest[n:]
	}
	return append(instructions, bytes.Repeat([]byte("\nQ"), depth)...)
}

// tokenLength measures the comment, string, name, word or lone separator that
// data starts with.
func tokenLength(data []byte) int {
	ends := func(c byte) bool { return separators[c] }
	switch first := data[0]; {
	case first == '(':
		return stringLength(data)
	case first == '%':
		ends = func(c byte) bool { return c == '\r' || c == '\n' }
	case first != '/' && separators[first]:
		return 1
	}
	n := 1
	for n < len(data) && !ends(data[n]) {
		n++
	}
	return n
}

var separators = func() (set [256]bool) {
	for c := range set {
		set[c] = strings.ContainsRune(whitespace+delimiters, rune(c))
	}
	return set
}()

func stringLength(data []byte) int {
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '\\':
			i++
		case '(':
			depth++
		case ')':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return len(data)
}
