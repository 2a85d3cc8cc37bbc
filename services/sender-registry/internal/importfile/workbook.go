package importfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// workbook is an open .xlsx file. Its register is written out as CSV, a line for each row, so that both formats are
// read by the same rules.
type workbook struct {
	archive *archive
	file    *excelize.File
	// layouts holds what was found in each sheet that has been checked.
	layouts map[string]*layout
}

// workbookAsCSV returns the register's sheet in a file that has lost its name, so closing it leaves nothing behind.
func workbookAsCSV(src io.ReadSeeker, sheetName string) (_ *sheetText, err error) {
	archive, err := openArchive(src)
	if err != nil {
		return nil, err
	}
	folder, err := os.MkdirTemp("", "bonafide-import-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	// The library trusts what it reads, and the registry must go on answering look-ups.
	defer func() {
		if failure := recover(); failure != nil {
			err = damagedWorkbook(fmt.Errorf("%v", failure))
		}
	}()

	book := workbook{archive: archive, layouts: map[string]*layout{}}
	if book.file, err = openCells(archive, folder); err != nil {
		return nil, err
	}
	defer func() { _ = book.file.Close() }()
	chosen, notes, err := book.chooseSheet(sheetName)
	if err != nil {
		return nil, err
	}
	text, err := os.Create(filepath.Join(folder, "sheet.csv")) //nolint:gosec // The folder is our own.
	if err != nil {
		return nil, err
	}
	if err := book.writeCSV(text, chosen); err != nil {
		return nil, errors.Join(err, text.Close())
	}
	if hidden := book.layouts[chosen.name].hiddenRows; hidden > 0 {
		notes = append(notes, sheetNote(chosen, CodeRowsHidden, "has %d hidden or filtered rows, which were read like the others", hidden))
	}
	return &sheetText{File: text, sheet: chosen.name, notes: notes}, nil
}

// sheetText is a sheet as CSV in UTF-8.
type sheetText struct {
	*os.File
	sheet string
	notes []Note
}

// openCells gives excelize only the parts that hold cells, since it keeps pictures and the like in memory.
func openCells(archive *archive, folder string) (*excelize.File, error) {
	path := filepath.Join(folder, "cells.xlsx")
	if err := archive.copyCellParts(path); err != nil {
		return nil, err
	}
	defer func() { _ = os.Remove(path) }() // Opening it takes everything out.
	file, err := excelize.OpenFile(path, excelize.Options{
		TmpDir: folder, UnzipSizeLimit: maxExpandedBytes, UnzipXMLSizeLimit: maxSheetBytesInMemory, ShortDatePattern: isoDateFormat,
	})
	if err != nil {
		if file != nil {
			_ = file.Close()
		}
		return nil, damagedWorkbook(err)
	}
	simplifyFormats(file)
	return file, nil
}

// chooseSheet returns the named sheet, or else the one visible sheet that has a header. Several are not joined: what
// sets them apart may be only their names, such as "Active" and "Suspended".
func (b *workbook) chooseSheet(name string) (sheet, []Note, error) {
	var registers, others []sheet
	for _, s := range b.archive.sheets {
		if name != "" || s.hidden {
			if strings.EqualFold(strings.TrimSpace(name), strings.TrimSpace(s.name)) {
				registers = append(registers, s)
			} else {
				others = append(others, s)
			}
			continue
		}
		switch filled, hasHeader, err := b.probe(s); {
		case err != nil:
			return sheet{}, nil, err
		case hasHeader:
			registers = append(registers, s)
		case filled:
			others = append(others, s)
		}
	}

	firstVisible := slices.IndexFunc(others, func(s sheet) bool { return !s.hidden })
	switch {
	case len(registers) == 1:
		return registers[0], ignoredSheets(others), nil
	case len(registers) > 1:
		return sheet{}, nil, problemf(CodeSheetAmbiguous,
			"several sheets hold a register: %s; set the sheet, and import one at a time", sheetNames(registers))
	case name != "":
		return sheet{}, nil, problemf(CodeOptionInvalid, "the workbook has no sheet %s; it has %s", quote(name), sheetNames(others))
	case firstVisible >= 0:
		return others[firstVisible], nil, nil // Reading it will say what its header lacks.
	case len(others) > 0:
		return sheet{}, nil, problemf(CodeFileEmpty,
			"the visible sheets are empty; set the sheet to import a hidden one: %s", sheetNames(others))
	}
	return sheet{}, nil, problemf(CodeFileEmpty, "the workbook is empty; it needs a header and a row for each sender ID")
}

func ignoredSheets(sheets []sheet) (notes []Note) {
	for _, s := range sheets {
		if s.hidden {
			notes = append(notes, sheetNote(s, CodeSheetIgnored, "is hidden, and was ignored"))
		} else {
			notes = append(notes, sheetNote(s, CodeSheetIgnored, "was ignored"))
		}
	}
	return notes
}

func sheetNote(s sheet, code, predicate string, args ...any) Note {
	return Note{Subject: s.name, Problem: *problemf(code, "the sheet %s %s", quote(s.name), fmt.Sprintf(predicate, args...))}
}

func sheetNames(sheets []sheet) string {
	names := make([]string, len(sheets))
	for i, s := range sheets {
		names[i] = quote(s.name)
	}
	return strings.Join(names, ", ")
}

// probe looks at the top of a sheet.
func (b *workbook) probe(s sheet) (filled, hasHeader bool, err error) {
	titles := 0
	err = b.eachRow(s, func(cells []string) (more bool) {
		if len(cells) == 0 {
			return true
		}
		titles++
		filled = filled || !isBlank(cells)
		hasHeader = readHeader(record{cells: cells}).complete()
		return !hasHeader && titles <= maxTitleLines
	})
	return filled, hasHeader, err
}

// eachRow calls visit for each row from the first, empty ones included, with the cells as a reader would take them.
func (b *workbook) eachRow(s sheet, visit func(cells []string) (more bool)) (err error) {
	if b.layouts[s.name] == nil {
		if b.layouts[s.name], err = b.archive.checkSheet(s); err != nil {
			return err
		}
	}
	rows, err := b.file.Rows(s.name)
	if err != nil {
		return damagedWorkbook(err)
	}
	defer func() { _ = rows.Close() }()
	filler := cellFiller{layout: b.layouts[s.name], reaching: map[int]reachingCell{}}
	for number := 1; rows.Next(); number++ {
		cells, err := rows.Columns()
		if err != nil {
			return damagedWorkbook(err)
		}
		if !visit(filler.fill(number, cells)) {
			return nil
		}
	}
	if err := rows.Error(); err != nil {
		return damagedWorkbook(err)
	}
	return nil
}

func (b *workbook) writeCSV(file io.Writer, s sheet) error {
	out := bufio.NewWriter(file)
	var line []byte
	written := 0
	err := b.eachRow(s, func(cells []string) (more bool) {
		line = line[:0]
		for _, cell := range cells {
			// One long text can stand in any number of cells.
			if len(line) <= maxLineBytes {
				line = append(appendCSVCell(line, cell), ',')
			}
		}
		line = append(line, '\n')
		written += len(line)
		_, err := out.Write(line) // Flush returns it again.
		return err == nil && written <= maxExpandedBytes
	})
	switch {
	case err != nil:
		return err
	case written > maxExpandedBytes:
		return tooLarge("the cells of the sheet %s come to more than %d MiB", quote(s.name), maxExpandedBytes>>20)
	}
	return out.Flush()
}

// oneLine writes a line break as U+2028, so that the number of a line stays that of its row.
var oneLine = strings.NewReplacer("\r\n", "\u2028", "\r", "\u2028", "\n", "\u2028", `"`, `""`)

func appendCSVCell(line []byte, cell string) []byte {
	if cell = trim(cell); cell == "" {
		return line
	}
	// A real date is longer than this, so such a cell is text, and no spreadsheet has damaged it.
	if len(cell) <= len("Sep-2026-01") && looksLikeDate(cell) {
		cell = `="` + cell + `"`
	}
	return append(append(append(line, '"'), oneLine.Replace(cell)...), '"')
}

func damagedWorkbook(cause error) *Problem {
	return problemf(CodeFileNotCSV,
		"the file is a damaged or incomplete .xlsx workbook (%s); open it and save it again, or save it as CSV UTF-8", quote(cause.Error()))
}

func tooLarge(cause string, args ...any) *Problem {
	return problemf(CodeTooLarge, "%s; split the workbook, or save the sheet as CSV UTF-8", fmt.Sprintf(cause, args...))
}
