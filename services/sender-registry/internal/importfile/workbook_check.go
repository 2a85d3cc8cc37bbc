package importfile

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	// maxItemBytes bounds the XML of one row or one shared text, which a parser holds in memory.
	maxItemBytes = 2 << 20
	// maxSharedTexts and maxMarkedCells bound tables that are held in memory, at some 40 bytes an entry.
	maxSharedTexts = 4 << 20
	maxMarkedCells = 2 << 20
	// maxCells counts the empty cells to the left of a filled one too, since they cost time and no XML.
	maxCells = 32 << 20
)

// layout is what a sheet's cells do not say themselves. Rows and columns are counted from 1.
type layout struct {
	// uncalculated lists, by row, the columns that have a formula and no result.
	uncalculated map[int][]int
	// merged lists, by row, the cells that reach down into later rows.
	merged     map[int][]mergedCell
	hiddenRows int
}

type mergedCell struct{ column, lastRow int }

// walk calls visit for each token of a part. An element at itemDepth may have up to maxItemBytes.
func (a *archive) walk(name string, itemDepth int, visit func(xml.Token) error) error {
	part, err := a.open(name)
	if err != nil {
		return damagedWorkbook(err)
	}
	defer part.Close()
	item := &io.LimitedReader{R: part, N: maxItemBytes}
	decoder := xml.NewDecoder(item)
	for depth := 0; ; {
		token, err := decoder.Token()
		switch {
		case item.N == 0:
			return tooLarge("a row or a text of the workbook takes more than %d MiB", maxItemBytes>>20)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damagedWorkbook(err)
		}
		switch token.(type) {
		case xml.StartElement:
			if depth++; depth <= itemDepth {
				item.N = maxItemBytes
			}
		case xml.EndElement:
			depth--
		}
		if err := visit(token); err != nil {
			return err
		}
	}
}

func (a *archive) countSharedTexts() (count int, err error) {
	const textDepth = 2 // sst, si
	if a.parts[sharedTextsPart] == nil {
		return 0, nil
	}
	err = a.walk(sharedTextsPart, textDepth, func(token xml.Token) error {
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == "si" {
			count++
		}
		if count > maxSharedTexts {
			return tooLarge("the workbook has more than %d different texts", maxSharedTexts)
		}
		return nil
	})
	return count, err
}

// checkSheet goes through a sheet before excelize does. When excelize reads rows as a stream, it stops without an error
// at broken XML, leaves a cell empty if it cannot read it, and shows neither merged cells nor formulas.
func (a *archive) checkSheet(s sheet) (*layout, error) {
	const rowDepth = 3 // worksheet, sheetData, row
	check := sheetCheck{sharedTexts: a.sharedTexts, layout: layout{uncalculated: map[int][]int{}, merged: map[int][]mergedCell{}}}
	err := a.walk(s.part, rowDepth, func(token xml.Token) error {
		if err := check.visit(token); err != nil {
			return damagedWorkbook(fmt.Errorf("row %d: %w", check.row, err))
		}
		if check.cells > maxCells {
			return tooLarge("the sheet %s spans more than %d cells", quote(s.name), maxCells)
		}
		if check.marked > maxMarkedCells {
			return tooLarge("the sheet %s has more than %d merged cells and formulas without a result", quote(s.name), maxMarkedCells)
		}
		return nil
	})
	return &check.layout, err
}

// sheetCheck follows the XML of one sheet.
type sheetCheck struct {
	layout
	sharedTexts, marked int
	row, column         int
	// cells counts those up to lastFilled, the latest column of this row that holds something.
	cells, lastFilled int

	// Of the current cell:
	cellType            string
	result              []byte
	hasFormula, inValue bool
}

func (c *sheetCheck) visit(token xml.Token) error {
	switch token := token.(type) {
	case xml.StartElement:
		return c.start(token)
	case xml.CharData:
		if c.inValue {
			c.result = append(c.result, token...)
		}
	case xml.EndElement:
		c.inValue = false
		if token.Name.Local == "c" {
			return c.endCell()
		}
	}
	return nil
}

func (c *sheetCheck) start(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		return c.startRow(element)
	case "c":
		return c.startCell(element)
	case "f":
		c.hasFormula = true
		c.countCell()
	case "v":
		c.inValue = true
		c.countCell()
	case "is":
		c.countCell()
	case "mergeCell":
		return c.merge(attribute(element, "ref"))
	}
	return nil
}

func (c *sheetCheck) startRow(element xml.StartElement) (err error) {
	row := c.row + 1
	if number := attribute(element, "r"); number != "" {
		if row, err = strconv.Atoi(number); err != nil || row <= c.row {
			return errors.New("the next row is out of order")
		}
	}
	c.row, c.column, c.lastFilled = row, 0, 0
	if hidden, _ := strconv.ParseBool(attribute(element, "hidden")); hidden {
		c.hiddenRows++
	}
	return nil
}

func (c *sheetCheck) startCell(element xml.StartElement) (err error) {
	column := c.column + 1
	if name := attribute(element, "r"); name != "" {
		if column, _, err = excelize.CellNameToCoordinates(name); err != nil || column <= c.column {
			return errors.New("a cell is out of order")
		}
	}
	c.column, c.cellType = column, attribute(element, "t")
	c.result, c.hasFormula = c.result[:0], false
	return nil
}

func (c *sheetCheck) countCell() {
	c.cells += c.column - c.lastFilled
	c.lastFilled = c.column
}

func (c *sheetCheck) endCell() error {
	switch result := strings.TrimSpace(string(c.result)); {
	case c.cellType == "s" && result != "":
		if index, err := strconv.Atoi(result); err != nil || index < 0 || index >= c.sharedTexts {
			return errors.New("the text of a cell is missing")
		}
	case c.hasFormula && result == "" && c.cellType != "str" && c.cellType != "inlineStr": // Text may be an empty result.
		c.uncalculated[c.row] = append(c.uncalculated[c.row], c.column)
		c.marked++
	}
	return nil
}

func (c *sheetCheck) merge(cells string) error {
	first, last, isRange := strings.Cut(cells, ":")
	if !isRange {
		return nil
	}
	column, firstRow, firstErr := excelize.CellNameToCoordinates(first)
	_, lastRow, lastErr := excelize.CellNameToCoordinates(last)
	if firstErr != nil || lastErr != nil {
		return errors.New("merged cells have no place")
	}
	if lastRow > firstRow {
		c.merged[firstRow] = append(c.merged[firstRow], mergedCell{column, lastRow})
		c.marked++
	}
	return nil
}

func attribute(element xml.StartElement, name string) string {
	for _, attr := range element.Attr {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}
