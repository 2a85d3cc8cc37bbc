package restricted

import (
	"fmt"
	"slices"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

// except gives the rule's matchers the pattern's exceptions, each in their own spellings.
func (r *rule) except() error {
	for _, word := range r.Exceptions {
		value, err := senderid.Printable.Parse(word, senderid.Any)
		if err != nil {
			return fmt.Errorf("the exception %q could be no part of a sender ID: %w", word, err)
		}
		written, folded := spellings(value)
		r.written.exceptions = append(r.written.exceptions, written...)
		r.folded.exceptions = append(r.folded.exceptions, folded...)
	}
	return nil
}

// isExcepted reports whether text[start:end] lies wholly within one of the exceptions.
// So FOODBANK excuses the BANK in MYFOODBANK, but not the second one in FOODBANKBANK.
func (m matcher) isExcepted(text string, start, end int) bool {
	return slices.ContainsFunc(m.exceptions, func(word string) bool {
		from, to := max(0, end-len(word)), min(len(text), start+len(word))
		return end-start <= len(word) && strings.Contains(text[from:to], word)
	})
}
