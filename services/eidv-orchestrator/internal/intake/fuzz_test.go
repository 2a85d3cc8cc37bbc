package intake

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/seeded"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// An input is a submission's fields, parted by bars.
func FuzzClaim(f *testing.F) {
	seeded.Fuzz(f, []string{
		"Hinewehi|O’Pōmare|23/04/1987|12 Tinakori Road|Wellington|611|passport|lz 918-273|2031-03-09T00:00:00+13:00|||",
		"-|Sukarno|23 Apr 1987|3/12A St Kilda Rd|Melbourne|3182|Driver's License|AB123456|9.3.2031|42|P1234567|Victoria",
	}, func(t *testing.T, submission string) {
		var fields [12]string
		copy(fields[:], strings.Split(submission, "|"))
		for _, jurisdiction := range []kyc.Jurisdiction{kyc.NZ, kyc.AU} {
			claim, err := claimOf(fields, jurisdiction)
			if err != nil {
				require.Contains(t, apierror.From(err).Details, "field")
				require.NotRegexp(t, "Pōmare|Sukarno|Tinakori|123456", err.Error())
				continue
			}
			c, a, d := claim.Customer, claim.Address, claim.Document
			require.NotEmpty(t, c.LastName)
			require.Regexp(t, `^(19|20)\d\d-\d\d-\d\d$`, c.DateOfBirth)
			require.Regexp(t, `^[A-Z0-9]{1,20}$`, d.Number)
			again, err := claimOf([...]string{
				c.FirstName, c.LastName, string(c.DateOfBirth), a.Line1, a.City, a.Postcode, string(d.Type), d.Number, string(d.ExpiryDate), d.Version, d.CardNumber, d.State,
			}, jurisdiction)
			require.NoError(t, err)
			require.Equal(t, claim, again, "what is clean stays as it is")
		}
	})
}

func claimOf(f [12]string, jurisdiction kyc.Jurisdiction) (kyc.Claim, error) {
	return Claim(
		Details{FirstName: f[0], LastName: f[1], DateOfBirth: f[2], Address: Address{Line1: f[3], City: f[4], Postcode: Code(f[5])}},
		Document{Type: f[6], Number: Code(f[7]), ExpiryDate: f[8], Version: Code(f[9]), CardNumber: Code(f[10]), State: f[11]},
		jurisdiction, time.Date(2026, 4, 21, 0, 0, 0, 0, time.UTC))
}
