package restricted

import (
	"cmp"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode/utf8"
)

// matcher is a regular expression for upper-case ASCII text. Nearly every value
// matches no pattern, and looking for a pattern's words first says so many times
// sooner, which an import of millions feels.
type matcher struct {
	expression *regexp.Regexp
	needles    []string
	exceptions []string
}

func newMatcher(tree *syntax.Regexp) (matcher, error) {
	expression, err := regexp.Compile(tree.String())
	if err != nil {
		return matcher{}, err
	}
	// A longer alternative can then reach out of an exception, as TAXINFO does out of TAXI.
	expression.Longest()
	return matcher{expression: expression, needles: needlesOf(tree)}, nil
}

func (m matcher) matches(text string) bool {
	if !slices.ContainsFunc(m.needles, func(needle string) bool { return strings.Contains(text, needle) }) {
		return false
	}
	return slices.ContainsFunc(m.expression.FindAllStringIndex(text, -1), func(at []int) bool { return !m.isExcepted(text, at[0], at[1]) })
}

// needlesOf returns strings of which every match contains at least one. Where
// nothing better can be said, that is the empty string.
func needlesOf(tree *syntax.Regexp) (needles []string) {
	switch tree.Op { //nolint:exhaustive // The rest promise no characters.
	case syntax.OpLiteral:
		if slices.Max(tree.Rune) < utf8.RuneSelf {
			return []string{strings.ToUpper(string(tree.Rune))}
		}
	case syntax.OpCapture, syntax.OpPlus:
		return needlesOf(tree.Sub[0])
	case syntax.OpAlternate:
		for _, choice := range tree.Sub {
			needles = append(needles, needlesOf(choice)...)
		}
		return needles
	case syntax.OpConcat:
		for _, part := range tree.Sub {
			if candidates := needlesOf(part); needles == nil || shortest(candidates) > shortest(needles) {
				needles = candidates
			}
		}
		return needles
	}
	return []string{""}
}

func shortest(texts []string) int {
	return len(slices.MinFunc(texts, func(a, b string) int { return cmp.Compare(len(a), len(b)) }))
}
