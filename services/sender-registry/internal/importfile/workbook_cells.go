package importfile

import (
	"regexp"

	"github.com/xuri/excelize/v2"
)

// uncalculated stands in a cell whose formula has no saved result. It reads as one of a spreadsheet's own errors.
const uncalculated = "#NOT_CALCULATED!"

const (
	isoDateFormat = "yyyy-mm-dd hh:mm:ss"
	// shortDateFormatID is the built-in format that excelize writes in the pattern of its options.
	shortDateFormatID = 14
	// noFormatID names no format, so excelize gives the number with all its digits.
	noFormatID = -1
)

var (
	// formatLiterals are the parts of a number format that do not say what kind of value it shows.
	formatLiterals = regexp.MustCompile(`(?i)"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[+-]`)
	dateLetters    = regexp.MustCompile(`(?i)[ymdhs]`)
	// digitFormat only adds zeros, a plus or spacing to a whole number, as 00000 and \+0 do.
	digitFormat = regexp.MustCompile(`^[0#+ ()\\"-]*[0#][0#+ ()\\"-]*$`)
)

// simplifyFormats makes every cell read the same in any locale. A date is in ISO form, whichever way it was shown. A
// number has all its digits, and keeps the leading zeros or the plus that its format shows.
func simplifyFormats(file *excelize.File) {
	styles := file.Styles
	if styles == nil || styles.CellXfs == nil {
		return
	}
	custom := map[int]string{}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			custom[format.NumFmtID] = format.FormatCode
			if format.NumFmtID == shortDateFormatID {
				format.FormatCode = isoDateFormat
			}
		}
	}
	simpler := map[int]int{}
	for id, code := range custom {
		simpler[id] = simplerCustomFormat(id, code)
	}
	for _, style := range styles.CellXfs.Xf {
		if style.NumFmtID == nil {
			continue
		}
		id, isCustom := simpler[*style.NumFmtID]
		if !isCustom {
			id = simplerBuiltInFormat(*style.NumFmtID)
		}
		*style.NumFmtID = id
	}
}

func simplerCustomFormat(id int, code string) int {
	const maxDigitFormatBytes = 64
	switch {
	case dateLetters.MatchString(formatLiterals.ReplaceAllString(code, "")):
		return shortDateFormatID
	case len(code) <= maxDigitFormatBytes && digitFormat.MatchString(code):
		return id
	}
	return noFormatID
}

// simplerBuiltInFormat knows the dates and times of ECMA-376 part 1, section 18.8.30, with those of Asian locales.
func simplerBuiltInFormat(id int) int {
	for _, span := range [][2]int{{14, 22}, {27, 36}, {45, 47}, {50, 58}, {71, 81}} {
		if span[0] <= id && id <= span[1] {
			return shortDateFormatID
		}
	}
	return noFormatID
}

// cellFiller completes the rows of a sheet, which it must be given in order.
type cellFiller struct {
	layout *layout
	// reaching holds the merged cells of earlier rows, by column.
	reaching map[int]reachingCell
}

type reachingCell struct {
	lastRow int
	text    string
}

// fill marks the formulas that have no result, and repeats a merged cell in each row that it covers. A state that is
// merged down over several senders is the state of them all.
func (f *cellFiller) fill(row int, cells []string) []string {
	for _, column := range f.layout.uncalculated[row] {
		cells = withCell(cells, column, uncalculated)
	}
	if len(cells) == 0 {
		return nil
	}
	for column, cell := range f.reaching {
		if cell.lastRow < row {
			delete(f.reaching, column)
		} else {
			cells = withCell(cells, column, cell.text)
		}
	}
	for _, cell := range f.layout.merged[row] {
		if cell.column <= len(cells) {
			f.reaching[cell.column] = reachingCell{cell.lastRow, cells[cell.column-1]}
		}
	}
	return cells
}

func withCell(cells []string, column int, text string) []string {
	for len(cells) < column {
		cells = append(cells, "")
	}
	cells[column-1] = text
	return cells
}
