package match_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
)

// An input is a claimed name and a recorded one, parted by a bar.
func FuzzNames(f *testing.F) {
	seeded.Fuzz(f, []string{
		"EZE, Ngozi|Ngozi Amaka Eze", "Chief (Dr.) Bisi Balogun|B. Balogun", "Ṣọlá van den Berg Jr|Shola Vandenberg",
		"Musa Ibrahim|MUSA IBRAHIM & SONS LTD", "Alhaji Aishah Uthman|Ayesha O'Usman-Bello",
	}, func(t *testing.T, names string) {
		claimed, recorded, _ := strings.Cut(names, "|")
		first, last, _ := strings.Cut(claimed, " ")
		for _, claim := range []match.Person{{FullName: claimed}, {FirstName: first, LastName: last}} {
			for _, born := range []string{"", "1993-06-10", "1993-06-11"} {
				claim.DateOfBirth = born
				result := match.Compare(claim, match.Person{FullName: recorded, DateOfBirth: "1993-06-10"})
				require.InDelta(t, 0.5, result.Score, 0.5)
				require.Equal(t, result.Score >= 0.8, result.Same, "%+v", result)
				require.False(t, result.Same && born == "1993-06-11", "a wrong date verified")
				require.False(t, match.Compare(claim, match.Person{DateOfBirth: born}).Same, "a record without a name verified")
			}
		}
	})
}
