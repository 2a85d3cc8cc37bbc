// Package restricted decides which values need more proof than usual, and which
// are too generic to belong to anyone.
package restricted

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Pattern is an RE2 expression, and what a value that matches it requires. Its
// fields mirror the restricted_patterns table, in order.
type Pattern struct {
	ID                uuid.UUID             `json:"patternId"`
	Pattern           string                `json:"pattern"`
	Description       string                `json:"description"`
	Category          registration.Category `json:"category"`
	RequiredLevel     registration.Level    `json:"requiredVerificationLevel"`
	RequiredDocTypes  []string              `json:"requiredDocTypes"`
	RequiresSignatory bool                  `json:"requiresVerifiedSignatory"`
	Active            bool                  `json:"active"`
	CreatedAt         time.Time             `json:"createdAt"`
	// Exceptions are harmless words within which a match does not count, as BURBANK for BANK.
	Exceptions []string `json:"exceptions"`
}

// Rules is a set of compiled patterns.
type Rules []rule

type rule struct {
	Pattern
	written, folded matcher
}

// Compile prepares patterns for matching.
func Compile(patterns ...Pattern) (Rules, error) {
	rules := make(Rules, len(patterns))
	for i, pattern := range patterns {
		tree, err := syntax.Parse(pattern.Pattern, syntax.Perl|syntax.FoldCase)
		if err != nil {
			return nil, err
		}
		rules[i].Pattern = pattern
		if rules[i].written, err = newMatcher(tree); err != nil {
			return nil, err
		}
		if rules[i].written.matches("") {
			return nil, errors.New("it matches empty text, and so would restrict every value")
		}
		foldLiterals(tree)
		if rules[i].folded, err = newMatcher(tree); err != nil {
			return nil, err
		}
		if err := rules[i].except(); err != nil {
			return nil, err
		}
	}
	return rules, nil
}

// foldLiterals makes an expression look for folded text, as POIICE for POLICE.
func foldLiterals(tree *syntax.Regexp) {
	switch tree.Op { //nolint:exhaustive // The rest hold no characters.
	case syntax.OpLiteral:
		for i, r := range tree.Rune {
			tree.Rune[i] = foldRune(r)
		}
	case syntax.OpCharClass:
		// The parser makes a class of alternatives that differ in one letter.
		for _, r := range "L01345678" {
			if classHas(tree.Rune, r) && !classHas(tree.Rune, foldRune(r)) {
				tree.Rune = append(tree.Rune, foldRune(r), foldRune(r))
			}
		}
	}
	for _, child := range tree.Sub {
		foldLiterals(child)
	}
}

func foldRune(r rune) rune {
	if folded := senderid.AppendFolded(nil, string(r)); len(folded) == 1 {
		return rune(folded[0])
	}
	return r
}

func classHas(ranges []rune, r rune) bool {
	for bounds := range slices.Chunk(ranges, 2) {
		if bounds[0] <= r && r <= bounds[1] {
			return true
		}
	}
	return false
}

// Requirements returns what a value demands: the highest level, and all the
// documents, of the patterns that it matches.
func (rules Rules) Requirements(value senderid.Value) registration.Requirements {
	required := registration.Requirements{Level: registration.LevelDocument}
	written, folded := spellings(value)
	for i := range rules {
		rule := &rules[i]
		if !slices.ContainsFunc(written, rule.written.matches) && !slices.ContainsFunc(folded, rule.folded.matches) {
			continue
		}
		raises := !required.Level.AtLeast(rule.RequiredLevel)
		if raises {
			required.Level = rule.RequiredLevel
		}
		if raises || required.PatternID == nil {
			required.PatternID, required.Category = &rule.ID, rule.Category
		}
		required.Signatory = required.Signatory || rule.RequiresSignatory
		required.DocTypes = append(required.DocTypes, registration.Lacking(rule.RequiredDocTypes, required.DocTypes)...)
	}
	return required
}

var (
	words = regexp.MustCompile(`[A-Z0-9` + senderid.LetterSigns + `]+`)
	// A digit between letters is more likely to stand for one than to part them.
	wordsAndNumbers = regexp.MustCompile(`[A-Z]([A-Z0-9]*[A-Z])?|[0-9]+`)
)

// spellings returns the ways to read a value. As written: itself, and with its
// words and numbers set apart (BANK_24, BANK24). Folded: word by word (B4NK-X)
// and run together (B.A.N.K), each also with RN read as M. Numbers are not folded.
func spellings(value senderid.Value) (written, folded []string) {
	text := value.String()
	if value.Type() != senderid.Alpha {
		return []string{text}, nil
	}
	written, folded = spellingsOfName(text)
	for _, reading := range senderid.OtherReadings(text) {
		_, more := spellingsOfName(reading)
		folded = append(folded, more...)
	}
	return written, folded
}

func spellingsOfName(text string) (written, folded []string) {
	written, parts := []string{text}, []string{text}
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		written = slices.Compact(append(written, strings.Join(wordsAndNumbers.FindAllString(text, -1), " ")))
		parts = words.FindAllString(text, -1)
	}
	for i, part := range parts {
		parts[i] = string(senderid.AppendFolded(nil, part))
	}
	for _, spelling := range slices.Compact([]string{strings.Join(parts, " "), strings.Join(parts, "")}) {
		folded = append(folded, spelling, string(senderid.AppendJoined(nil, []byte(spelling))))
	}
	return written, slices.Compact(folded)
}

// IsGeneric reports whether a value reads as nothing but generic words, with or
// without separators between them.
func IsGeneric(value senderid.Value, genericWords []string) bool {
	readings := append(senderid.OtherReadings(value.String()), value.String())
	return value.Type() == senderid.Alpha && slices.ContainsFunc(readings, func(reading string) bool {
		return isMadeOf(senderid.Fold(reading), genericWords)
	})
}

func isMadeOf(folded string, genericWords []string) bool {
	return folded == "" || slices.ContainsFunc(genericWords, func(word string) bool {
		rest := strings.TrimPrefix(folded, senderid.Fold(word))
		return len(rest) < len(folded) && isMadeOf(rest, genericWords)
	})
}
