package senderindex_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
)

func TestANameWithDigitsOrGenericWordsAdded(t *testing.T) {
	index := indexOf("HDFCBK", "MPESA", "SHOP", "KAURI24", "TOTARA-OTP")
	for text, want := range map[string]string{
		"HDFCBK1": "HDFCBK", "hdfcbk 2027": "HDFCBK", "24HDFCBK": "HDFCBK", "HDFCBK-OTP": "HDFCBK",
		"SMSHDFCBK7": "HDFCBK", "HDFC8K0TP": "HDFCBK", "НDFCBK٣": "HDFCBK",
		"M-PESA ALERTS": "MPESA", "RNPESAINFO": "MPESA", "KAURI247": "KAURI24", "KAURI": "KAURI24", "TOTARA": "TOTARA-OTP",
		"HDFCBKS": "", "HDFCBKI": "", "HDFCBKLOAN": "", "HDFCB1": "", "SHOP1": "", "SHOPINFO": "", "KAURI99": "",
	} {
		assert.Equal(t, want, index.Verify(senderindex.Question{SenderID: text}, fresh).LookalikeOf, text)
	}
}

func TestTheIndexFindsTheExtensionsThatAScanWould(t *testing.T) {
	// These are too short for one edit to count, and none of their characters folds.
	values := rapid.StringMatching(`(7|OTP)?XY[XY]{2,3}[27]?`).Filter(func(text string) bool { return len(text) < 8 })
	long := rapid.StringMatching(`(7|OTP)XY[XY]{3}(OTP|272)`)
	extends := func(text, name string) bool {
		return len(name) >= 5 && regexp.MustCompile(`^(\d|OTP)*`+name+`(\d|OTP)*$`).MatchString(text)
	}
	collisions := 0
	seeded.Check(t, func(t *rapid.T) {
		texts := append(rapid.SliceOfNDistinct(values, 10, 20, rapid.ID).Draw(t, "values"), long.Draw(t, "a long value"))
		index := indexOf(texts...)
		for _, text := range texts[len(texts)-8:] {
			var want, got []string
			for _, other := range texts {
				if other != text && (extends(text, other) || extends(other, text)) {
					want = append(want, other)
				}
			}
			for _, found := range index.Lookalikes(entry(text).Value, uuid.Nil) {
				got = append(got, found.Entry.Value.String())
			}
			require.ElementsMatch(t, want, got, text)
			collisions += len(got)
		}
	})
	assert.Greater(t, collisions, 100)
}

func TestVerifyDoesNotAllocateForAValueThatImitatesNothing(t *testing.T) {
	index, question := indexOf("HDFCBK"), senderindex.Question{SenderID: "24KAURI-OTP"}
	assert.Zero(t, testing.AllocsPerRun(100, func() { index.Verify(question, fresh) }))
}

func TestALongSeriesOfOneNameIsBounded(t *testing.T) {
	index := indexOf("KAURI")
	for i := range 5000 {
		index.Put(entry(fmt.Sprintf("KAURI%d", 10000+i)))
	}
	assert.Len(t, index.Lookalikes(entry("KAURI").Value, uuid.Nil), 64)
	assert.Equal(t, "KAURI", index.Verify(senderindex.Question{SenderID: "KAURI-OTP"}, fresh).LookalikeOf)
}
