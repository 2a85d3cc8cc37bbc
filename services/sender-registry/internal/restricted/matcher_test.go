package restricted

import (
	"regexp/syntax"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
)

func TestNeedlesNeverHideAMatch(t *testing.T) {
	pieces := rapid.SampledFrom([]string{
		"A", "k", "AK", "sK", "\u212a", "ſ", "1", "|", "|", "(A|KS)", "(?:SA|SK|)", "(?-i:a)", "[AK]", "[^A]", ".", `\b`, "^", "$", "A?", "(KS)*", "(AS)+", "K{0,2}",
	})
	matched := 0
	seeded.Check(t, func(t *rapid.T) {
		tree, err := syntax.Parse(strings.Join(rapid.SliceOfN(pieces, 1, 5).Draw(t, "pattern"), ""), syntax.Perl|syntax.FoldCase)
		require.NoError(t, err)
		if rapid.Bool().Draw(t, "folded") {
			foldLiterals(tree)
		}
		m, err := newMatcher(tree)
		require.NoError(t, err)
		for _, text := range rapid.SliceOfN(rapid.StringMatching(`[AKSI1 ]{1,6}`), 30, 30).Draw(t, "texts") {
			require.Equal(t, m.expression.MatchString(text), m.matches(text), "%s against %q", m.expression, text)
			if m.matches(text) {
				matched++
			}
		}
	})
	assert.Greater(t, matched, 100)
}
