package senderid_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/senderid"
)

func TestParse(t *testing.T) {
	for _, test := range []struct {
		text     string
		typ      senderid.Type
		want     string
		wantType senderid.Type
	}{
		{"\u00a0 Acme\t", senderid.Any, "ACME", senderid.Alpha},
		{"a.b-c_d&e+f", senderid.Alpha, "A.B-C_D&E+F", senderid.Alpha},
		{"7 Eleven", senderid.Any, "7 ELEVEN", senderid.Alpha},
		{"1E5", senderid.Any, "1E5", senderid.Alpha},
		{"012", senderid.Any, "012", senderid.Short},
		{"1234-5678", senderid.Any, "12345678", senderid.Short},
		{"\u202a+254 (712) 345\u2011678\u202c", senderid.Any, "+254712345678", senderid.Long},
		{"254712345678", senderid.Any, "+254712345678", senderid.Long},
		{"00254712345678", senderid.Any, "+254712345678", senderid.Long},
		{"6831234", senderid.Long, "+6831234", senderid.Long},
		{"+123456789012345", senderid.Any, "+123456789012345", senderid.Long},
	} {
		value, err := senderid.Parse(test.text, test.typ)
		require.NoError(t, err, test.text)
		assert.Equal(t, test.want, value.String())
		assert.Equal(t, test.wantType, value.Type())
	}
}

func TestParseRefuses(t *testing.T) {
	for _, test := range []struct {
		text string
		typ  senderid.Type
		want error
	}{
		{" ", senderid.Any, senderid.ErrEmpty},
		{"TWELVELETTER", senderid.Any, senderid.ErrAlphaTooLong},
		{"-ACME", senderid.Any, senderid.ErrAlphaStart},
		{"ACME!", senderid.Any, senderid.ErrAlphaCharacter},
		{"AC\x00ME", senderid.Any, senderid.ErrAlphaCharacter},
		{"AC\u200bME", senderid.Any, senderid.ErrAlphaCharacter},
		{"\u212aFC", senderid.Any, senderid.ErrAlphaCharacter},
		{"12345", senderid.Alpha, senderid.ErrAlphaNoLetter},
		{"12O4", senderid.Short, senderid.ErrNotANumber},
		{"1+234", senderid.Any, senderid.ErrNotANumber},
		{"12", senderid.Any, senderid.ErrShort},
		{"+1234", senderid.Short, senderid.ErrShort},
		{"123456789", senderid.Short, senderid.ErrShort},
		{"0712345678", senderid.Any, senderid.ErrLong},
		{"+1234", senderid.Any, senderid.ErrLong},
		{"+1234567890123456", senderid.Any, senderid.ErrLong},
		{"00" + strings.Repeat("1", 40), senderid.Any, senderid.ErrLong},
	} {
		value, err := senderid.Parse(test.text, test.typ)
		assert.ErrorIs(t, err, test.want, test.text)
		assert.Zero(t, value)
	}
}

func TestFold(t *testing.T) {
	for want, spellings := range map[string][]string{
		"ACMEBANK": {"acme bank", "A.C.M.E-BANK", "ACRNE8ANK", "4CM3BANK", "АСМЕВАΝК", "Ａcmé\u200bBank", "𝐀CMEBANK"},
		"PAYPAI":   {"PayPal", "PAYPA1", "раураІ"},
		"WISE":     {"VV1$E", "wi5e"},
		"A?B":      {"A中B"},
	} {
		for _, spelling := range spellings {
			assert.Equal(t, want, senderid.Fold(spelling), spelling)
		}
	}
}

func TestPrintable(t *testing.T) {
	for _, text := range []string{"FM/HEALTH", "Mario's", "Yum!", "#1 Taxis", "+Acme", "=A1", "<b>", `a"\`, "{~`}z"} {
		value, err := senderid.Printable.Parse(" "+text+" ", senderid.Any)
		require.NoError(t, err, text)
		assert.Equal(t, strings.ToUpper(text), value.String())
		assert.Equal(t, senderid.Alpha, value.Type(), text)
		_, err = senderid.Parse(text, senderid.Any)
		assert.Error(t, err, text)
	}
	for text, want := range map[string]error{
		"Café": senderid.ErrAlphaPrintable, "A\tB": senderid.ErrAlphaPrintable, "A\x7f": senderid.ErrAlphaPrintable,
		"A\x00": senderid.ErrAlphaPrintable, "FM/HEALTH/NSW": senderid.ErrAlphaTooLong, "24/7": senderid.ErrAlphaNoLetter,
	} {
		_, err := senderid.Printable.Parse(text, senderid.Alpha)
		assert.ErrorIs(t, err, want, text)
	}
}

func TestOtherReadings(t *testing.T) {
	assert.Nil(t, senderid.OtherReadings("FM/HEALTH"))
	assert.ElementsMatch(t, []string{"C TI!", "C!TI ", "C TI "}, senderid.OtherReadings("C!TI!"))
	assert.ElementsMatch(t, []string{"C TI   ", "C!TI"}, senderid.OtherReadings("C!TI!!!"))
}
