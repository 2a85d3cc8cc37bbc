package watermark

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestViewerCannotAlterTheStamp(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct{ viewer, want string }{
		"placeholders": {viewer: "%p of %P %t %v %s 100%"},
		"PDF syntax":   {viewer: `a\n\051) Tj ET (b>> \`},
		"Cyrillic":     {viewer: "Ольга.Ζωή.Zoë"},
		"Chinese":      {viewer: "王小明😀"},
		"Arabic":       {"محمد علی", "\u202bمحمد علی\u202c"}, // pdftotext adds the direction marks.
		"long":         {viewer: strings.Repeat("0123456789", 25)},
		"line breaks":  {"eve\r\nat=1999", "eve<U+000D><U+000A>at=1999"},
		"invisible":    {"e\u202eve\x00", "e<U+202E>ve<U+0000>"},
		"not UTF-8":    {"e\xffve", "e\ufffdve"},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.want == "" {
				tc.want = tc.viewer
			}
			mark := testMark
			mark.Viewer = tc.viewer
			pdf, err := New(Limits{}).Stamp(t.Context(), onePage{}.pdf(), mark)
			require.NoError(t, err)

			p := render(t, pdf)[0]
			p.assertStamped(t)
			lines := strings.FieldsFunc(p.text, func(r rune) bool { return r == '\n' })
			want := []string{testLines[0], "viewer=" + tc.want, testLines[2]}
			assert.Subset(t, lines, want)
			assert.Subset(t, want, lines)
		})
	}
}

func TestLettersTheFontLacksAreDrawnAsCodePoints(t *testing.T) {
	t.Parallel()
	f, err := newFont(newWriter())
	require.NoError(t, err)
	assert.Equal(t, "é Я Ω — <U+0645><U+738B>", spellOut("é Я Ω — م王", f.has))
}
