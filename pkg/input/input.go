// Package input cleans and checks the fields that people type.
package input

import (
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
)

// Form checks fields one after another and keeps the first fault, so that a
// caller looks at Err once, after the last.
type Form struct{ err error }

// Err returns the first fault, as a 400 that names its field.
func (f *Form) Err() error { return f.err }

// Fail records a fault. The problem completes a sentence that starts with the
// field's name.
func (f *Form) Fail(field, problem string, args ...any) {
	if f.err == nil {
		f.err = apierror.InvalidField(field, problem, args...)
	}
}

// Line returns required one-line text, with its runs of white space made single
// spaces.
func (f *Form) Line(field, text string, maxChars int) string {
	return f.Text(field, strings.Join(strings.Fields(text), " "), maxChars)
}

// Text returns required text, trimmed, which may span lines.
func (f *Form) Text(field, text string, maxChars int) string {
	if text = f.OptionalText(field, text, maxChars); text == "" {
		f.Fail(field, "is required")
	}
	return text
}

// OptionalText is Text for a field that may be empty.
func (f *Form) OptionalText(field, text string, maxChars int) string {
	text = norm.NFC.String(strings.TrimSpace(text))
	switch {
	case utf8.RuneCountInString(text) > maxChars:
		f.Fail(field, "is longer than %d characters", maxChars)
	case !utf8.ValidString(text) || strings.ContainsFunc(text, isControl):
		f.Fail(field, "must not contain control characters")
	}
	return text
}

// isControl includes the overrides that make text display in another order than
// it is stored, but not the marks that right-to-left writing needs.
func isControl(r rune) bool {
	const leftToRightOverride, rightToLeftOverride = '\u202d', '\u202e'
	return unicode.IsControl(r) && !unicode.IsSpace(r) || r == leftToRightOverride || r == rightToLeftOverride
}

// UUID returns a required id, written in either case.
func (f *Form) UUID(field, text string) uuid.UUID {
	text = strings.TrimSpace(text)
	id, err := uuid.Parse(text)
	switch {
	case text == "":
		f.Fail(field, "is required")
	case err != nil || id == uuid.Nil:
		f.Fail(field, "must be a UUID")
	}
	return id
}

// Expiry returns an optional time, in UTC, that must be still to come.
func (f *Form) Expiry(field string, t *time.Time, now time.Time) *time.Time {
	switch {
	case t == nil:
		return nil
	case !t.After(now):
		f.Fail(field, "must be in the future")
	case t.UTC().Year() > 9999:
		// JSON has no way to write it back.
		f.Fail(field, "is too far off; leave it out for no expiry")
	}
	return new(t.UTC())
}

var wordSeparators = strings.NewReplacer(" ", "_", "-", "_")

// OneOf returns the choice that text spells, whatever its case and width, and whether its
// words are parted by spaces, hyphens or underscores.
func OneOf[Text, Choice ~string](f *Form, field string, text Text, choices []Choice) Choice {
	typed := wordSeparators.Replace(strings.TrimSpace(norm.NFKC.String(string(text))))
	at := slices.IndexFunc(choices, func(choice Choice) bool {
		return strings.EqualFold(wordSeparators.Replace(string(choice)), typed)
	})
	if at < 0 {
		f.Fail(field, "must be one of %s", strings.Join(Strings(choices), ", "))
		return ""
	}
	return choices[at]
}

// OneOfOr is OneOf for a field that has a default.
func OneOfOr[Text, Choice ~string](f *Form, field string, text Text, choices []Choice, fallback Choice) Choice {
	if strings.TrimSpace(string(text)) == "" {
		return fallback
	}
	return OneOf(f, field, text, choices)
}

// SetOf returns the distinct choices that texts spell. It is never nil.
func SetOf[Text, Choice ~string](f *Form, field string, texts []Text, choices []Choice) []Choice {
	set := []Choice{}
	for _, text := range texts {
		if choice := OneOf(f, field, text, choices); !slices.Contains(set, choice) {
			set = append(set, choice)
		}
	}
	return set
}

// Strings converts a list of a named string type. It is never nil.
func Strings[T ~string](values []T) []string { return Convert[string](values) }

// Convert changes a list from one string type to another. It is never nil.
func Convert[To, From ~string](values []From) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = To(value)
	}
	return converted
}
