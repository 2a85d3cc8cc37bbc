package dates

import "strings"

// monthNames are English, French, German, Spanish and Portuguese, since a
// spreadsheet or a browser writes months in its owner's language.
var monthNames = [12]string{
	"jan january janv janvier januar ene enero janeiro",
	"feb february févr février februar febrero fev fevereiro",
	"mar march mars mär mrz märz marzo março",
	"apr april avr avril abr abril",
	"may mai mayo maio",
	"jun june juin juni junio junho",
	"jul july juil juillet juli julio julho",
	"aug august août ago agosto",
	"sep sept september septembre septiembre set setembro",
	"oct october octobre okt oktober octubre out outubro",
	"nov november novembre noviembre novembro",
	"dec december déc décembre dez dezember dic diciembre dezembro",
}

var months = func() map[string]int {
	byName := make(map[string]int)
	for i, names := range monthNames {
		for name := range strings.FieldsSeq(names) {
			byName[name] = i + 1
		}
	}
	return byName
}()

// MonthNamed returns 1 to 12 for a lower-case month name, and otherwise 0.
func MonthNamed(word string) int { return months[word] }

// isFiller reports whether a lower-case word can be dropped from a date.
func isFiller(word string) bool {
	switch word {
	case "st", "nd", "rd", "th", "er", "of", "de", "at", "t",
		"mon", "tue", "tues", "wed", "thu", "thur", "thurs", "fri", "sat", "sun",
		"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday":
		return true
	}
	return false
}
