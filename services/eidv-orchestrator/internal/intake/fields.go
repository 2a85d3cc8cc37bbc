package intake

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/bonafide-trust/bonafide/internal/dates"
	"github.com/bonafide-trust/bonafide/internal/personname"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

const maxNameChars, maxSerialChars = 100, 20

// Phones curl apostrophes and lengthen hyphens; documents do not.
var plainPunctuation = strings.NewReplacer("’", "'", "‘", "'", "ʼ", "'", "`", "'", "´", "'", "‐", "-", "‑", "-", "–", "-")

func optionalLine(form *input.Form, field, text string, maxChars int) string {
	return form.OptionalText(field, strings.Join(strings.Fields(text), " "), maxChars)
}

func name(form *input.Form, field, text string) string {
	if personname.IsPlaceholder(text) {
		return ""
	}
	text = optionalLine(form, field, plainPunctuation.Replace(text), maxNameChars)
	if text != "" && !strings.ContainsFunc(text, unicode.IsLetter) {
		form.Fail(field, "must have a letter in it")
	}
	return text
}

func middleName(form *input.Form, field, text string) string {
	if personname.IsNoMiddleName(text) {
		return ""
	}
	return name(form, field, text)
}

func date(form *input.Form, field, text string) kyc.Date {
	day, err := dates.Day(form.Line(field, text, maxLineChars))
	if err != nil {
		form.Fail(field, "%v", err)
		return ""
	}
	return kyc.DateOf(day)
}

var plainSerial = regexp.MustCompile(`^[A-Z0-9]+$`)

// serial returns a document's number without its spacing. Its exact shape is left
// to the issuer, who changes it from time to time.
func serial(form *input.Form, field string, typed Code, missing string) string {
	text := squeeze(string(typed))
	switch {
	case text == "":
		form.Fail(field, "%s", missing)
	case len(text) > maxSerialChars || !plainSerial.MatchString(text):
		form.Fail(field, "must be up to %d letters and digits", maxSerialChars)
	}
	return text
}

// squeeze returns text in capitals, without what only separates its parts.
func squeeze(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("-_.'", r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, norm.NFKC.String(plainPunctuation.Replace(text)))
}

var documentTypes = slices.Concat(kyc.SupportedTypes, kyc.UnsupportedTypes)

var licenceSpellings = strings.NewReplacer("LICENSE", "LICENCE", "DRIVERS", "DRIVER", "DRIVING", "DRIVER")

func documentType(form *input.Form, text string) kyc.DocumentType {
	typed := licenceSpellings.Replace(squeeze(text))
	for _, known := range documentTypes {
		if typed == licenceSpellings.Replace(squeeze(string(known))) {
			return known
		}
	}
	return input.OneOf(form, "document.type", text, kyc.SupportedTypes)
}

var countryCode = regexp.MustCompile(`^[A-Z]{2,3}$`)

func country(form *input.Form, field, text string, fallback kyc.Jurisdiction) string {
	switch text = squeeze(text); text {
	case "":
		return string(fallback)
	case "NZL", "NEWZEALAND":
		return string(kyc.NZ)
	case "AUS", "AUSTRALIA":
		return string(kyc.AU)
	}
	if !countryCode.MatchString(text) {
		form.Fail(field, "must be a country code such as NZ")
	}
	return text
}

func stateCode(text string) (code string, known bool) {
	text = squeeze(text)
	for _, state := range kyc.States {
		if text == state.Code || text == squeeze(state.Name) {
			return state.Code, true
		}
	}
	return "", false
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// padded puts back the leading zeros that a number loses.
func padded(text string, digits int) string {
	if !isDigits(text) {
		return text
	}
	return strings.Repeat("0", max(0, digits-len(text))) + text
}
