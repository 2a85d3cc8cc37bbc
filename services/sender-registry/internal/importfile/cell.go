package importfile

import (
	"slices"
	"strings"
	"unicode"
)

// isPadding reports whether r is invisible and means nothing at the edge of a
// cell: spaces of any width, byte-order and direction marks, NUL padding, and
// the Ctrl-Z that ends a DOS file.
func isPadding(r rune) bool {
	if r <= unicode.MaxASCII {
		return unicode.IsSpace(r) || r == 0 || r == '\x1a'
	}
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)
}

func trim(cell string) string { return strings.TrimFunc(cell, isPadding) }

func isFilled(cell string) bool { return trim(cell) != "" }

func isBlank(cells []string) bool { return !slices.ContainsFunc(cells, isFilled) }

// invisibles are left inside cells by copying and pasting. Joiners stay,
// because Persian and Indic spelling needs them.
var invisibles = strings.NewReplacer("\u00a0", " ", "\u2007", " ", "\u202f", " ", "\ufeff", "", "\u200b", "")

// unwrap trims a cell and removes the ="…" or leading apostrophe that makes a
// spreadsheet keep it as text. It reports whether there was one.
func unwrap(cell string, col column) (text string, protected bool) {
	if strings.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII }) {
		cell = invisibles.Replace(cell)
	}
	cell = trim(cell)
	if body, ok := strings.CutPrefix(cell, `="`); ok {
		if body, ok = strings.CutSuffix(body, `"`); ok {
			return trim(strings.ReplaceAll(body, `""`, `"`)), true
		}
	}
	if body, ok := strings.CutPrefix(cell, "'"); ok {
		// A name may own its apostrophe ('t Hoekje), unless it guards a formula.
		if col != colRegistrantOrgName || strings.IndexAny(body, "=+-@") == 0 {
			return trim(body), true
		}
	}
	return cell, false
}

// isUnreadable reports whether r stands for bytes that could not be decoded,
// or is a control character that no one typed.
func isUnreadable(r rune) bool {
	return r == unicode.ReplacementChar || unicode.IsControl(r) && !unicode.IsSpace(r)
}
