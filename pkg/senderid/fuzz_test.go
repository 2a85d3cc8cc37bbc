package senderid_test

import (
	"regexp"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

var spellings = []string{"Acme", " a.c-m_e&+1 ", "A        B", "+254 712 345 678", "(00) 1234-567890", "1234", "12345678", "АСМЕ Bänk", "PAYPA1", "VV1$E corner"}

var forms = map[senderid.Type]*regexp.Regexp{
	senderid.Alpha: regexp.MustCompile(`^[A-Z0-9][A-Z0-9 ._&+-]{0,10}$`),
	senderid.Short: regexp.MustCompile(`^[0-9]{3,8}$`),
	senderid.Long:  regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`),
}

func FuzzValue(f *testing.F) {
	seeded.Fuzz(f, spellings, func(t *testing.T, text string) {
		for _, typ := range append([]senderid.Type{senderid.Any}, senderid.Types...) {
			value, err := senderid.Parse(text, typ)
			if err != nil {
				require.Zero(t, value)
				continue
			}
			wider, err := senderid.Printable.Parse(text, typ)
			require.NoError(t, err)
			require.Equal(t, value, wider)
			require.Regexp(t, forms[value.Type()], value.String())
			require.Contains(t, []senderid.Type{senderid.Any, value.Type()}, typ)

			// Whatever is dropped or changed, it is never a letter or a digit, apart from an exit code.
			typed, kept := lettersAndDigits(text), lettersAndDigits(value.String())
			if value.Type() == senderid.Long {
				typed = strings.TrimPrefix(typed, "00")
			}
			require.Len(t, typed, len(kept))
			require.Equal(t, strings.ToUpper(typed), kept)

			for _, typ := range []senderid.Type{senderid.Any, value.Type()} {
				again, err := senderid.Parse(" "+strings.ToLower(value.String()), typ)
				require.NoError(t, err)
				require.Equal(t, value, again)
			}
		}
	})
}

func lettersAndDigits(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsNumber(r) }), "")
}

func FuzzFold(f *testing.F) {
	seeded.Fuzz(f, spellings, func(t *testing.T, text string) {
		folded := senderid.Fold(text)
		require.Regexp(t, `^[A-Z0-9?]*$`, folded)
		require.Equal(t, folded, senderid.Fold(strings.Join(strings.Split(text, ""), "\u200b.")), "separators hide nothing")
		if !strings.Contains(folded, "?") {
			require.Equal(t, folded, senderid.Fold(folded))
		}
		if value, err := senderid.Parse(text, senderid.Alpha); err == nil {
			require.Equal(t, folded, senderid.Fold(value.String()), "a value looks like its own spelling")
		}
	})
}
