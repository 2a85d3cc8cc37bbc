package match

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// word is one word of a name.
type word struct {
	// plain has no case or diacritics. spelled writes ṣ as sh, ü as ue and so on.
	plain, spelled string
	// field is the part of the name that it came from, if the name had parts.
	field Field
	// essential words cannot be left out, as a middle name can.
	essential bool
	// hyphenated words continue the one before.
	hyphenated bool
}

func (w word) isInitial() bool { return len(w.plain) == 1 && unicode.IsLetter(rune(w.plain[0])) }

// standsAlone tells a name from an initial, a particle or half of a compound.
func (w word) standsAlone() bool {
	return !w.isInitial() && !w.hyphenated && !slices.Contains(particles, w.plain)
}

// words returns the words of a person's name that identify them.
func (p Person) words() []word {
	all := split(p.FullName, "")
	if p.FirstName != "" && p.LastName != "" {
		all = slices.Concat(split(p.FirstName, FirstName), split(p.MiddleName, MiddleName), split(p.LastName, LastName))
	}
	isCompany := slices.ContainsFunc(all, isIn(legalForms))
	all = slices.DeleteFunc(all, isIn(titles))
	all = slices.DeleteFunc(all, isIn(legalForms))
	for len(all) > 2 && isIn(honorifics)(all[0]) {
		all = all[1:]
	}
	if len(all) == 0 {
		return nil
	}
	// A form that demands two names gets a mononym twice.
	if len(all) == 2 && all[0].plain == all[1].plain {
		all = all[:1]
	}

	// Whether the family name leads or trails, the first word is no middle name.
	// Without it, what remains of a patronymic is the father's name.
	all[0].essential = true
	for i := len(all) - 1; i >= 0 && all[i].field == LastName; i-- {
		if all[i].essential = true; !all[i].hyphenated {
			break
		}
	}
	for i, w := range all {
		// Musa Ibrahim Musa is not Ibrahim Musa, whichever Musa is left out.
		repeated := slices.ContainsFunc(all[:i], func(earlier word) bool { return earlier.plain == w.plain && !w.isInitial() })
		all[i].essential = w.essential || repeated || isCompany || isIn(generations)(w)
	}
	return all
}

func isIn(list []string) func(word) bool {
	return func(w word) bool { return slices.Contains(list, w.plain) }
}

func split(text string, field Field) (words []word) {
	// The acute accent is typed for an apostrophe, and would decompose to a space.
	text = norm.NFKD.String(strings.ToLower(strings.ReplaceAll(text, "´", "")))
	for _, compound := range strings.FieldsFunc(text, partsWords) {
		for i, part := range strings.FieldsFunc(compound, isDash) {
			if plain := fold(part); plain != "" {
				words = append(words, word{plain: plain, spelled: fold(digraphs.Replace(part)), field: field, hyphenated: i > 0})
			}
		}
	}
	return words
}

func isDash(r rune) bool { return unicode.Is(unicode.Dash, r) }

func isSilent(r rune) bool {
	return strings.ContainsRune("'`‘’ʻʼʽʾʿ′ـ", r) || unicode.Is(unicode.Cf, r)
}

func partsWords(r rune) bool {
	return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && !isDash(r) && !isSilent(r)
}

// fold drops apostrophes and diacritics. In scripts whose marks are vowels, it keeps them.
func fold(decomposed string) string {
	var marksAreOptional bool
	return plainLetters.Replace(strings.Map(func(r rune) rune {
		switch {
		case isSilent(r), unicode.IsMark(r) && marksAreOptional:
			return -1
		case unicode.IsLetter(r):
			marksAreOptional = unicode.In(r, unicode.Latin, unicode.Greek, unicode.Arabic, unicode.Hebrew)
		}
		return unicode.ToLower(r)
	}, decomposed))
}

// rejoin makes one word of those that the other name writes as one, such as
// Jo-Anne or van der Walt.
func rejoin(words, other []word) []word {
	const longestRun = 3
	var joined []word
	for len(words) > 0 {
		best, length := words[0], 1
		run := words[0]
		// Daniel A. is not Daniela.
		for n := 1; n < min(longestRun, len(words)) && !words[n].isInitial(); n++ {
			run.plain, run.spelled = run.plain+words[n].plain, run.spelled+words[n].spelled
			run.essential = run.essential || words[n].essential
			if slices.ContainsFunc(other, func(w word) bool { return isVariant(run, w) }) {
				best, length = run, n+1
			}
		}
		joined, words = append(joined, best), words[length:]
	}
	return joined
}
