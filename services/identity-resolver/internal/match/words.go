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

func (p Person) isInParts() bool { return p.FirstName != "" && p.LastName != "" }

// IsCompany reports whether the name has a legal form or a word of trade.
func (p Person) IsCompany() bool {
	all := split(strings.Join([]string{p.FirstName, p.MiddleName, p.LastName, p.FullName}, " "), "")
	return slices.ContainsFunc(all, isIn(legalForms)) || slices.ContainsFunc(all, isIn(trades))
}

// words returns the words of a name, without titles and legal forms.
func (p Person) words() []word {
	all := split(p.FullName, "")
	if p.isInParts() {
		given, family := slices.Concat(split(p.FirstName, FirstName), split(p.MiddleName, MiddleName)), split(p.LastName, LastName)
		// Some registers have the middle names only in the whole name.
		further := align(split(p.FullName, MiddleName), slices.Concat(given, family)).onlyClaimed
		all = slices.Concat(given, slices.DeleteFunc(further, isIn(honorifics)), family)
	}
	return slices.DeleteFunc(slices.DeleteFunc(all, isIn(titles)), isIn(legalForms))
}

// identifyingWords returns the words of two names that are to be compared. What
// is a title, or a mononym, shows only beside the other name.
func identifyingWords(claim, record Person) (claimed, recorded []word) {
	claimed, recorded = claim.words(), record.words()
	claimed, recorded = withoutHonorifics(claimed, recorded), withoutHonorifics(recorded, claimed)
	claimed, recorded = undoubled(claimed, recorded), undoubled(recorded, claimed)
	return markEssential(claimed, claim.IsCompany()), markEssential(recorded, record.IsCompany())
}

// withoutHonorifics keeps one that the other name bears as a name. One that merely
// leads both is dropped, or Chief Balogun would be every chief of that family.
func withoutHonorifics(words, other []word) []word {
	for startsWithHonorific(other) {
		other = other[1:]
	}
	for len(words) > 2 && startsWithHonorific(words) && !slices.ContainsFunc(other, isIn([]string{words[0].plain})) {
		words = words[1:]
	}
	return words
}

func startsWithHonorific(words []word) bool {
	if len(words) < 2 || !isIn(honorifics)(words[0]) {
		return false
	}
	isWholeFirstName := words[0].field == FirstName && words[1].field != FirstName
	return !isWholeFirstName || !isIn(givenHonorifics)(words[0])
}

// undoubled restores a mononym, which a form that demands two names gets twice.
func undoubled(words, other []word) []word {
	if len(other) == 1 && len(words) == 2 && words[0].plain == words[1].plain {
		return words[:1]
	}
	return words
}

func markEssential(all []word, isCompany bool) []word {
	if len(all) == 0 {
		return nil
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
		hyphenated := false
		for _, part := range strings.FieldsFunc(compound, isDash) {
			if plain := fold(part); plain != "" {
				words = append(words, word{plain: plain, spelled: fold(digraphs.Replace(part)), field: field, hyphenated: hyphenated})
				// Hassan is the name in Al-Hassan, and no second half of one.
				hyphenated = !slices.Contains(particles, plain)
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
