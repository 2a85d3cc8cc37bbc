package vendors

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

const (
	flagExpired = "data_validation.document_expiration"
	// These two are ours: what Onfido read is not what was typed.
	flagOtherBirthDate, flagOtherNumber = "typed.date_of_birth", "typed.document_number"
)

// harmlessFlags say only that the picture could be better. Onfido gives the same caution
// for a cancelled document, a photo of a screen, and someone else's real document. So
// any flag that is not listed here, known or not, makes the image suspected.
var harmlessFlags = []string{
	"image_integrity.colour_picture",
	"image_integrity.conclusive_document_quality",
	"image_integrity.conclusive_document_quality.missing_back",
	"image_integrity.conclusive_document_quality.obscured_data_points",
	"image_integrity.conclusive_document_quality.obscured_security_features",
	"data_consistency.multiple_data_sources_present",
	// Expiry is judged by itself.
	flagExpired,
}

// onfidoWord is a name in Onfido's vocabulary. Other text is not kept or logged, since it
// might be the customer's.
var onfidoWord = regexp.MustCompile(`^[a-z][a-z_]{0,59}$`)

// onfidoReading is what Onfido read from the document. It is compared, and not kept.
type onfidoReading struct {
	DateOfBirth  kyc.Date `json:"date_of_birth"`
	DateOfExpiry kyc.Date `json:"date_of_expiry"`
	Numbers      []struct {
		Value string `json:"value"`
	} `json:"document_numbers"`
}

// document is all that ties the photographed document to the typed details, which are
// what the issuer confirms.
func (r onfidoReport) document(q Question) kyc.Biometrics {
	found := kyc.Biometrics{Flags: slices.Concat(r.Breakdown.flags("", false), r.Properties.differences(q.Claim))}
	found.Expired = r.Properties.expired(q, slices.Contains(found.Flags, flagExpired))
	harmful := func(flag string) bool { return !slices.Contains(harmlessFlags, flag) }
	switch {
	case r.SubResult == kyc.ImageRejected:
		found.Image = kyc.ImageRejected
	case r.SubResult == kyc.ImageSuspected || slices.ContainsFunc(found.Flags, harmful):
		found.Image = kyc.ImageSuspected
	case r.SubResult == kyc.ImageCaution:
		found.Image = kyc.ImageCaution
	case r.SubResult == kyc.ImageClear && r.Result == resultClear:
		found.Image = kyc.ImageClear
	}
	return found
}

// flags returns the path of each failed test, as deep as Onfido explains it. A test that
// could not be done counts only where it has failed its parent.
func (b onfidoBreakdown) flags(prefix string, parentFailed bool) (flags []string) {
	for name, test := range b {
		path := prefix + wordOrOther(name)
		failed := test.Result == resultConsider || parentFailed && test.Result == resultUnidentified
		causes := test.Breakdown.flags(path+".", failed)
		for property, value := range test.Properties {
			if string(value) == `"`+resultConsider+`"` {
				causes = append(causes, path+"."+wordOrOther(property))
			}
		}
		if failed && len(causes) == 0 {
			causes = []string{path}
		}
		flags = append(flags, causes...)
	}
	return flags
}

func wordOrOther(name string) string {
	if onfidoWord.MatchString(name) {
		return name
	}
	return "other"
}

// expired believes either the date that Onfido read or its flag. An issuer is no help:
// the DVS confirms an expired licence.
func (r onfidoReading) expired(q Question, flagged bool) bool {
	expiry := r.DateOfExpiry
	switch {
	case expiry.Time().IsZero():
		return flagged
	case expiry < q.SubmittedOn:
		return true
	}
	// Onfido judges on the day that it looks, which may be after the submission.
	return flagged && expiry > q.Today
}

// differences takes any of the document's numbers for a match, since a card has several.
func (r onfidoReading) differences(claim kyc.Claim) (flags []string) {
	var numbers []string
	for _, number := range r.Numbers {
		if plain := strings.Map(serialRune, number.Value); plain != "" {
			numbers = append(numbers, plain)
		}
	}
	if len(numbers) > 0 && !slices.Contains(numbers, claim.Document.Number) {
		flags = append(flags, flagOtherNumber)
	}
	if r.DateOfBirth != "" && r.DateOfBirth != claim.Customer.DateOfBirth {
		flags = append(flags, flagOtherBirthDate)
	}
	return flags
}

// serialRune spells a number as a claim does: in capitals, without separators.
func serialRune(r rune) rune {
	if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
		return -1
	}
	return unicode.ToUpper(r)
}
