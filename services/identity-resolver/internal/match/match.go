// Package match decides whether what somebody claims agrees with a register's record.
package match

import (
	"math"
	"slices"
)

// Person is a name, in parts or whole, and a date of birth.
type Person struct {
	FirstName   string `json:"firstName,omitempty"`
	MiddleName  string `json:"middleName,omitempty"`
	LastName    string `json:"lastName,omitempty"`
	FullName    string `json:"fullName,omitempty"`
	DateOfBirth string `json:"dateOfBirth,omitempty"`
}

// Field is something that was compared.
type Field string

// The fields. Name is the whole name; its parts appear when the claim had parts.
const (
	Name        Field = "name"
	FirstName   Field = "firstName"
	MiddleName  Field = "middleName"
	LastName    Field = "lastName"
	DateOfBirth Field = "dateOfBirth"
)

// Verdict is how a field compared.
type Verdict string

// The verdicts.
const (
	Match Verdict = "match"
	// Partial agrees only by an initial.
	Partial  Verdict = "partial"
	Mismatch Verdict = "mismatch"
	// Unavailable means that the record does not have the field.
	Unavailable Verdict = "unavailable"
)

// Result is the outcome of a comparison.
type Result struct {
	Same bool
	// Score is at least 0.8 exactly when Same is true.
	Score  float64
	Fields map[Field]Verdict
}

const (
	lowestMatch     = 0.8
	partialScore    = 0.75
	highestMismatch = 0.6
	// libertyCost is taken for each respelt, abbreviated or omitted word.
	libertyCost = 0.05
	dateWeight  = 0.3
)

// Compare judges a claim against a record. Both dates are YYYY-MM-DD or blank. A
// name that agrees only by initials needs the date of birth to agree as well.
func Compare(claim, record Person) Result {
	claim, record = claim.WithoutPlaceholders(), record.WithoutPlaceholders()
	claim.FullName, record.FullName = claim.wholeNameBeside(record), record.wholeNameBeside(claim)
	names := align(identifyingWords(claim, record))
	verdict, score := names.judge()
	if claim.IsCompany() != record.IsCompany() {
		// A person and the company that is named after them are not each other.
		verdict, score = Mismatch, min(score, highestMismatch)
	}
	result := Result{Same: verdict == Match, Fields: names.parts()}
	result.Fields[Name] = verdict

	switch claim.DateOfBirth {
	case "":
	case record.DateOfBirth:
		result.Fields[DateOfBirth], result.Same = Match, verdict != Mismatch
		score = score*(1-dateWeight) + dateWeight
	default:
		if result.Fields[DateOfBirth] = Unavailable; record.DateOfBirth != "" {
			result.Fields[DateOfBirth], result.Same = Mismatch, false
			score *= 1 - dateWeight
		}
	}
	result.Score = math.Round(score*1000) / 1000
	return result
}

type likeness int

const (
	identical likeness = iota
	respelt
	abbreviated
)

func (l likeness) holds(a, b word) bool {
	switch l {
	case identical:
		return a.plain == b.plain
	case respelt:
		return isVariant(a, b)
	default:
		return (a.isInitial() || b.isInitial()) && a.plain[0] == b.plain[0]
	}
}

type pair struct {
	claimed, recorded word
	likeness          likeness
}

// alignment pairs the words of two names, in any order.
type alignment struct {
	pairs                     []pair
	onlyClaimed, onlyRecorded []word
}

func align(claimed, recorded []word) alignment {
	claimed = rejoin(claimed, recorded)
	a := alignment{onlyClaimed: claimed, onlyRecorded: rejoin(recorded, claimed)}
	for _, l := range []likeness{identical, respelt, abbreviated} {
		var unpaired []word
		for _, w := range a.onlyClaimed {
			at := slices.IndexFunc(a.onlyRecorded, func(other word) bool { return l.holds(w, other) })
			if at < 0 {
				unpaired = append(unpaired, w)
				continue
			}
			a.pairs = append(a.pairs, pair{w, a.onlyRecorded[at], l})
			a.onlyRecorded = slices.Delete(a.onlyRecorded, at, at+1)
		}
		a.onlyClaimed = unpaired
	}
	return a
}

func (a alignment) judge() (Verdict, float64) {
	omitted := slices.Concat(a.onlyClaimed, a.onlyRecorded)
	wholeWords, initials, liberties := 0, 0, len(omitted)
	essentialAbbreviated := false
	for _, p := range a.pairs {
		if p.likeness != identical {
			liberties++
		}
		switch {
		case p.likeness == abbreviated:
			initials++
			essentialAbbreviated = essentialAbbreviated || p.claimed.essential || p.recorded.essential
		case p.claimed.standsAlone() && p.recorded.standsAlone():
			wholeWords++
		}
	}
	// Relatives share most of a name, and each has a word that the other lacks.
	conflict := len(a.onlyClaimed) > 0 && len(a.onlyRecorded) > 0
	switch {
	case wholeWords == 0:
		return Mismatch, 0
	case conflict || slices.ContainsFunc(omitted, func(w word) bool { return w.essential }):
	case len(omitted) == 0 && initials == 0, wholeWords >= 2 && !essentialAbbreviated:
		return Match, max(lowestMatch, 1-libertyCost*float64(liberties))
	case initials > 0:
		return Partial, partialScore
	}
	return Mismatch, highestMismatch * float64(wholeWords) / float64(len(a.pairs)+max(len(a.onlyClaimed), len(a.onlyRecorded)))
}

// parts gives each part of the claim the verdict of its worst word.
func (a alignment) parts() map[Field]Verdict {
	verdicts := map[Field]Verdict{}
	// The pairs run from the closest to the loosest.
	for _, p := range a.pairs {
		if verdicts[p.claimed.field] = Match; p.likeness == abbreviated {
			verdicts[p.claimed.field] = Partial
		}
	}
	for _, w := range a.onlyClaimed {
		switch {
		case w.essential || len(a.onlyRecorded) > 0:
			verdicts[w.field] = Mismatch
		case verdicts[w.field] == "":
			verdicts[w.field] = Unavailable
		}
	}
	delete(verdicts, "")
	return verdicts
}
