package intake

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

func TestOrdinaryVariationsGiveTheCleanClaim(t *testing.T) {
	t.Parallel()
	details := Details{FirstName: "  Ma\u0304ui  Tiki ", LastName: "O’Brien–Smith", DateOfBirth: "3/4/1987"}
	require.NoError(t, json.Unmarshal([]byte(`{"line1": "1  Smith St", "city": "Darwin", "state": "northern territory", "postcode": 800}`), &details.Address))
	document := Document{Type: "Driver's License", Number: "ab 123-456", ExpiryDate: "9 mar 2031", Version: "42", CardNumber: "20 123", State: "N.S.W."}

	claim, err := Claim(details, document, kyc.AU, time.Now())
	require.NoError(t, err)
	assert.Equal(t, kyc.Claim{
		Jurisdiction: kyc.AU,
		Customer:     kyc.Customer{FirstName: "Māui Tiki", LastName: "O'Brien-Smith", DateOfBirth: "1987-04-03"},
		Address:      kyc.Address{Line1: "1 Smith St", City: "Darwin", State: "NT", Postcode: "0800"},
		Document:     kyc.Document{Type: kyc.Licence, IssuingCountry: "AU", Number: "AB123456", ExpiryDate: "2031-03-09", CardNumber: "20123", State: "NSW"},
	}, claim)

	document.IssuingCountry = "New Zealand"
	claim, err = Claim(details, document, kyc.NZ, time.Now())
	require.NoError(t, err)
	assert.Equal(t, kyc.Document{Type: kyc.Licence, IssuingCountry: "NZ", Number: "AB123456", ExpiryDate: "2031-03-09", Version: "042"}, claim.Document)
}

func TestASingleNameBecomesTheFamilyName(t *testing.T) {
	t.Parallel()
	for _, names := range [][2]string{{"", "Sukarno"}, {"-", "Sukarno"}, {"Sukarno", "."}, {"N/A", "Sukarno"}, {"Sukarno", "n/a"}} {
		var form input.Form
		got := Details{FirstName: names[0], LastName: names[1], DateOfBirth: "1961-06-06"}.customer(&form, time.Now())
		assert.NoError(t, form.Err())
		assert.Equal(t, kyc.Customer{LastName: "Sukarno", DateOfBirth: "1961-06-06"}, got)
	}
}

func TestAPlaceholderIsNoMiddleName(t *testing.T) {
	t.Parallel()
	for typed, want := range map[string]string{"N/A": "", "Nil": "", "None": "", "n.a.": "", "--": "", "Na": "Na", "Nils": "Nils"} {
		var form input.Form
		got := Details{FirstName: "Nil", MiddleName: typed, LastName: "Null", DateOfBirth: "1961-06-06"}.customer(&form, time.Now())
		assert.NoError(t, form.Err())
		assert.Equal(t, kyc.Customer{FirstName: "Nil", MiddleName: want, LastName: "Null", DateOfBirth: "1961-06-06"}, got)
	}
}

func TestDates(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]kyc.Date{
		"1987-04-23": "1987-04-23", "1987/4/23": "1987-04-23", "23-04-1987": "1987-04-23", "23 April 1987": "1987-04-23",
		"1987-04-23T00:00:00+12:00": "1987-04-23", "04/23/1987": "", "23/04/87": "", "1987-02-29": "",
		"1987-04-23T00:00:00.000Z": "1987-04-23", "1987-04-22T12:00:00.000Z": "", "1987-04-23T00:00:00.5Z": "",
		"4 Sept 1990": "1990-09-04", "September 4th, 1990": "1990-09-04", "1990-09-04 00:00:00": "1990-09-04",
	} {
		var form input.Form
		assert.Equal(t, want, date(&form, "day", text), text)
		assert.Equal(t, want == "", form.Err() != nil, text)
	}
	var form input.Form
	date(&form, "day", "1990-04-22T12:00:00.000Z")
	assert.ErrorContains(t, form.Err(), "day has a time of day")
}

func TestAnImageOverTheLimit(t *testing.T) {
	t.Parallel()
	var form input.Form
	Image(&form, "image", make([]byte, MaxImageBytes+1))
	assert.ErrorContains(t, form.Err(), "image is over the limit of 20 MiB")
}
