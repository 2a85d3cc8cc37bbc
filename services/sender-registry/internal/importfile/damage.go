package importfile

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/bonafide-trust/bonafide/internal/dates"
)

const retypeAsText = "format the column as Text, enter it again and save the file"

// formulaError matches #REF!, #NAME?, #N/A, their translations, the ##### of a
// narrow column and LibreOffice's Err:502, but not a name such as "#1 Taxis".
var formulaError = regexp.MustCompile(`^(#[¡¿]?\p{Lu}[\p{Lu}/0_]*[!?]|#N/?[ADV]|#+|Err:\d{3})$`)

func isFormulaError(text string) bool {
	return (strings.HasPrefix(text, "#") || strings.HasPrefix(text, "Err:")) && formulaError.MatchString(text)
}

// numberDamage lists what spreadsheets make of numbers. Normalising would drop
// the punctuation and leave somebody else's sender ID.
var numberDamage = []struct {
	pattern *regexp.Regexp
	cause   string
}{
	// A spreadsheet always writes a sign or a fraction, so 1E5 is left alone.
	{regexp.MustCompile(`^[+-]?\d+([.,]\d*[eE][+-]?|[eE][+-])\d+$`), "a number in scientific notation, which loses digits"},
	// A phone number may have dots, as in +93.701234567 and +1.202.555.0100.
	{regexp.MustCompile(`^(-?\d[\d ,'’]*\.\d+|-?\d[\d .,'’]*,\d+|\+[\d ,]+[.,]0+)$`), "a number with decimals or grouped digits"},
	{regexp.MustCompile(`^-\d+$`), "a negative number, which is what +1-202-555-0100 comes to as a sum"},
	{regexp.MustCompile(`^\d{1,2}(/\d{1,4}|:\d\d(:\d\d)?( ?[AaPp][Mm])?)$`), "a date or a time"},
}

// checkValue refuses a sender ID that a spreadsheet has turned into something
// else. The line is drawn at what spreadsheets write, not at what they would
// convert: 1E5 and 3MAY have evidently survived, 1.00E+05 and 3-May have not.
// A real ID that looks like a date or a formula passes when it is protected as text.
func checkValue(value string, protected bool) *Problem {
	if !strings.ContainsAny(strings.TrimPrefix(value, "+"), "+-.,/:= ") {
		return nil // every kind of damage leaves punctuation
	}
	for _, damage := range numberDamage {
		if damage.pattern.MatchString(value) {
			return problemf(CodeValueDamaged, "value %s looks like %s; %s", quote(value), damage.cause, retypeAsText)
		}
	}
	if !protected && strings.HasPrefix(value, "=") {
		return problemf(CodeValueDamaged, "value %s looks like a formula; %s, or put an apostrophe before it if it is right",
			quote(value), retypeAsText)
	}
	if !protected && looksLikeDate(value) {
		return problemf(CodeValueDamaged,
			"value %s looks like a date that a spreadsheet made of the sender ID; %s, or put an apostrophe before it if it is right",
			quote(value), retypeAsText)
	}
	return nil
}

func looksLikeDate(value string) bool {
	if _, ok := parseDate(value); ok {
		return true
	}
	// Spreadsheets shorten a date to 3-May or May-26, but never shout MAY 26.
	if !strings.ContainsAny(value, "-/.") && !strings.ContainsFunc(value, unicode.IsLower) {
		return false
	}
	for _, pattern := range partialDates {
		if month := pattern.FindStringSubmatch(strings.ToLower(value)); month != nil {
			return dates.MonthNamed(month[1]) != 0
		}
	}
	return false
}

// partialDates capture the word that stands beside a day or a year.
var partialDates = []*regexp.Regexp{
	regexp.MustCompile(`^(?:\d\d?|\d{4})[-/.,\s]+(\pL+)\.?$`),
	regexp.MustCompile(`^(\pL+)[-/.,\s]+(?:\d\d?|\d{4})\.?$`),
}
