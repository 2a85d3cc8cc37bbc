package personname_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/internal/personname"
)

func TestPlaceholders(t *testing.T) {
	for _, text := range []string{"N/A", " n / a ", `N\A`, "#N/A", "Ｎ/Ａ", "-", "—", "...", "****", "Not Applicable", "no middle name"} {
		assert.True(t, personname.IsPlaceholder(text), text)
		assert.True(t, personname.IsNoMiddleName(text), text)
	}
	for _, text := range []string{"Nil", "NONE", "(none)", "<nil>", "null", "undefined", "NA", "na", "N.A.", "NMN", "Unknown"} {
		assert.False(t, personname.IsPlaceholder(text), text)
		assert.True(t, personname.IsNoMiddleName(text), text)
	}
	for _, text := range []string{"", "Na", "Nan", "Nils", "Nona", "N", "N.", "Na'ima", "Nil Ayse", "娜", "???"} {
		assert.False(t, personname.IsPlaceholder(text), text)
		assert.False(t, personname.IsNoMiddleName(text), text)
	}
}

func TestCleanWhole(t *testing.T) {
	for _, name := range []string{"Ada N/A Okoro", "Ada  Okoro n/a", "Ada null Okoro", "Ada NIL Okoro", "Ada undefined Okoro"} {
		assert.Equal(t, "Ada Okoro", personname.CleanWhole(name))
	}
	for _, name := range []string{"Nil Demir", "Jo Ann Null", "LI NA WANG", "Ada N.A. Okoro", "Adu - Poku"} {
		assert.Equal(t, name, personname.CleanWhole(name))
	}
	assert.Empty(t, personname.CleanWhole("Not Available"))
}
