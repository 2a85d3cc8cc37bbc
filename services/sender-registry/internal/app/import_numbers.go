package app

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/importfile"
)

const codeNumberRead = "IMPORT_NUMBER_READ_AS"

// parseCountry returns a country's two-letter code, or nothing for no text.
func parseCountry(text string) (string, error) {
	if text = strings.TrimSpace(text); text == "" {
		return "", nil
	}
	region, err := language.ParseRegion(text)
	code := region.Canonicalize().String()
	// The parser also takes the United Nations' numbers, which a caller would mean as dialling codes.
	if err != nil || digitsOf(text) != "" || phonenumbers.GetCountryCodeForRegion(code) == 0 {
		return "", apierror.New(http.StatusBadRequest, importfile.CodeOptionInvalid,
			"the country %.16q is unknown; use a code such as AU or KE", text)
	}
	return code, nil
}

// countryName returns a name such as "Austria (AT)".
func countryName(code string) string {
	region, err := language.ParseRegion(code)
	if err != nil || !region.IsCountry() {
		return "no single country"
	}
	return fmt.Sprintf("%s (%s)", display.English.Regions().Name(region), code)
}

// howNumberWasRead explains a number that could have been meant otherwise, or that a look-up will not find as it was
// typed. It returns nothing for any other value.
func howNumberWasRead(text string, value senderid.Value, country string) string {
	switch value.Type() {
	case senderid.Short:
		return howShortCodeWasRead(text, value, country)
	case senderid.Long:
		return howLongNumberWasRead(text, value, country)
	default:
		return ""
	}
}

func howShortCodeWasRead(text string, value senderid.Value, country string) string {
	switch {
	case country != "" && realNumber(text, country) != nil:
		return fmt.Sprintf("%q was read as the short code %s; if it is a number of %s, give it the type LONG",
			text, value, countryName(country))
	case len(digitGroups.FindAllString(text, 2)) > 1:
		return fmt.Sprintf("%q was read as the one short code %s; if it is several, give each its own row", text, value)
	}
	return ""
}

func howLongNumberWasRead(text string, value senderid.Value, country string) string {
	if hasCountryCode(text) && !strings.Contains(text, "(0)") {
		return ""
	}
	number := realNumber(value.String(), "")
	switch {
	case number == nil:
		return fmt.Sprintf("%q was read as %s, with its (0), because it is no known number without it", text, value)
	case hasCountryCode(text):
		return ""
	}
	readAs := fmt.Sprintf("%q was read as %s, a number of %s", text, value, countryName(phonenumbers.GetRegionCodeForNumber(number)))
	switch {
	case country == "":
		return readAs + "; if it is a national number, name the file's country"
	case digitsOf(text) != digitsOf(value.String()):
		return readAs + "; Verify finds it only with its country code"
	}
	return ""
}
