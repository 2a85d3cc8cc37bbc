package watermark

import (
	"bytes"
	"image"
	"regexp"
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
			pdf, _, err := New(Limits{}).Stamp(t.Context(), solidJPEG(baseline, 8, 255), mark)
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
	assert.Equal(t, []string{"é Я Ω — <U+0645><U+738B>"}, wrap([]string{"é Я Ω — م王"}, stampColumns))
}

func TestTheStampIsInThePixelsOfThePagesOnlyPicture(t *testing.T) {
	t.Parallel()
	pdf := mustStamp(t, onePage{}.pdf())
	assert.Equal(t, 1, bytes.Count(pdf, []byte("/Subtype /Image")))
	// Blanking the text leaves the offsets as they are.
	withoutText := regexp.MustCompile(`(?s)BT 3 Tr.*?\nET\n`).ReplaceAllFunc(pdf, func(text []byte) []byte {
		return bytes.Repeat([]byte("\n"), len(text))
	})
	p := render(t, withoutText)[0]
	assert.Empty(t, p.text)
	p.assertStamped(t)
}

func TestThePixelsDependOnTheViewer(t *testing.T) {
	t.Parallel()
	drawn := map[string]bool{}
	for _, viewer := range []string{"user0", "userO", "user1", "userl"} {
		paper := whitePaper(image.Pt(600, 800))
		(&stamp{lines: Mark{Viewer: viewer}.lines()}).burn(paper)
		drawn[string(paper.Pix)] = true
	}
	assert.Equal(t, 4, len(drawn)) //nolint:testifylint // Len would print the pixels.
}
