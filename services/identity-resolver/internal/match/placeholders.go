package match

import (
	"cmp"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/internal/personname"
)

// WithoutPlaceholders returns the person without what only stands for a missing name. N/A would otherwise be two initials.
func (p Person) WithoutPlaceholders() Person {
	wasInParts := p.isInParts()
	if personname.IsNoMiddleName(p.MiddleName) {
		p.FullName = withoutPhrase(p.FullName, p.MiddleName)
		p.MiddleName = ""
	}
	if personname.IsPlaceholder(p.FirstName) {
		p.FirstName = ""
	}
	if personname.IsPlaceholder(p.LastName) {
		p.LastName = ""
	}
	if wasInParts && !p.isInParts() {
		p.FullName = cmp.Or(p.FullName, p.FirstName+" "+p.MiddleName+" "+p.LastName)
	}
	p.FullName = personname.CleanWhole(p.FullName)
	return p
}

// wholeNameBeside is the whole name without a last placeholder that only the other person can show to be one.
func (p Person) wholeNameBeside(other Person) string {
	return personname.WithoutLastPlaceholder(p.FullName, strings.Join([]string{p.LastName, other.FirstName, other.LastName, other.FullName}, " "))
}

// withoutPhrase takes the first run of the phrase's words out of text.
func withoutPhrase(text, phrase string) string {
	words, unwanted := strings.Fields(text), strings.Fields(phrase)
	for start := 0; start+len(unwanted) <= len(words); start++ {
		end := start + len(unwanted)
		if slices.EqualFunc(words[start:end], unwanted, strings.EqualFold) {
			return strings.Join(slices.Delete(words, start, end), " ")
		}
	}
	return text
}
