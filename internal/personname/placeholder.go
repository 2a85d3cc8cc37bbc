// Package personname tells a person's name from what is typed into a form that demands one.
package personname

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var (
	// neverNames are nobody's name.
	neverNames = []string{"n/a", `n\a`, "notapplicable", "notavailable", "notprovided", "nomiddlename", "noname"}
	// emptyValues are how people and programs write "nothing". Nil and Null are also first and family names.
	emptyValues = []string{"nil", "nill", "none", "null", "undefined"}
	// otherNoMiddleNames mean "nothing" only when they are the whole of a middle name.
	otherNoMiddleNames = []string{"na", "nmn", "unknown", "blank", "empty"}
)

// IsPlaceholder reports whether text stands for a missing name, in any part of a name. Empty text does not.
func IsPlaceholder(text string) bool {
	word := essence(text)
	return strings.TrimSpace(text) != "" && (word == "" || word == "/" || slices.Contains(neverNames, word))
}

// IsNoMiddleName reports whether the text of a middle-name field says that there is none.
func IsNoMiddleName(text string) bool {
	if strings.TrimSpace(text) == "Na" {
		return false // a Chinese and Korean name
	}
	return IsPlaceholder(text) || isEmptyValue(text) || slices.Contains(otherNoMiddleNames, essence(text))
}

// CleanWhole returns a whole name without the placeholders that it got by being joined from its parts.
func CleanWhole(name string) string {
	if IsPlaceholder(name) {
		return ""
	}
	words := strings.Fields(name)
	kept := make([]string, 0, len(words))
	for i, word := range words {
		inTheMiddle := 0 < i && i < len(words)-1
		if slices.Contains(neverNames, essence(word)) || inTheMiddle && isEmptyValue(word) {
			continue
		}
		kept = append(kept, word)
	}
	return strings.Join(kept, " ")
}

func isEmptyValue(text string) bool { return slices.Contains(emptyValues, essence(text)) }

// essence returns text in lower case, without spaces and the punctuation that placeholders are made of or wrapped in.
func essence(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Dash, unicode.Cf) || strings.ContainsRune(".,*_#()[]<>", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(text))
}

// WithoutLastPlaceholder takes Nil or None from the end of a whole name that has its middle name
// last, as OKORO ADA NIL does. It stays if the name that it is compared with has it too.
func WithoutLastPlaceholder(name, other string) string {
	words := strings.Fields(name)
	if len(words) < 3 {
		return name
	}
	last := essence(words[len(words)-1])
	isLast := func(word string) bool { return essence(word) == last }
	if last != "nil" && last != "none" || slices.ContainsFunc(strings.Fields(other), isLast) {
		return name
	}
	return strings.Join(words[:len(words)-1], " ")
}
