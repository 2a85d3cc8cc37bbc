// Package importfile reads a sender-ID import file as spreadsheets save it: CSV, or an .xlsx workbook.
//
// It works out the encoding, the separator, the header and the order of day
// and month from the file itself. What the file leaves ambiguous is refused
// with a [Problem] and never guessed. Whether a cell holds a valid sender ID,
// tenant or state is for the caller to judge.
package importfile

import (
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/bonafide-trust/bonafide/internal/dates"
)

// Options settle what a file cannot say about itself. The zero value suits most files.
type Options struct {
	// DateOrder says how to read 03/04/2026. Empty settles it from the file.
	DateOrder dates.Order
	// Encoding is a name such as utf-8, utf-16le or windows-1251. Empty detects
	// it. A byte-order mark or evident UTF-16 overrules it.
	Encoding string
	// Sheet names the sheet of a workbook. Empty takes the one visible sheet that has a header.
	Sheet string
	// PunctuatedValues says that a value may start with an apostrophe of its own, so dropping one is warned of.
	PunctuatedValues bool
}

// Reader yields the data rows of one file, in memory that does not grow with the file.
type Reader struct {
	table *table
	dates dateReader
	rows  int
	notes []Note
	// sheet is the text of a workbook's sheet, and nil for CSV.
	sheet             *sheetText
	warnOfApostrophes bool
}

// Open surveys the whole of src, from its start, and returns a Reader at the
// first data row. A file or option that cannot be used at all gives a
// [*Problem]; any other error comes from src or the disk. The caller closes the Reader.
func Open(src io.ReadSeeker, opts Options) (*Reader, error) {
	if order := opts.DateOrder; order != "" && order != dates.DayFirst && order != dates.MonthFirst {
		return nil, problemf(CodeOptionInvalid, "the date order %s is unknown; use %s or %s",
			quote(string(order)), dates.DayFirst, dates.MonthFirst)
	}
	r := &Reader{dates: dateReader{order: opts.DateOrder}, warnOfApostrophes: opts.PunctuatedValues}
	isWorkbook, err := isZIP(src)
	switch {
	case err != nil:
	case isWorkbook:
		err = r.openWorkbook(src, opts.Sheet)
	case opts.Sheet != "":
		err = problemf(CodeOptionInvalid, "a sheet was named, but the file is not an .xlsx workbook")
	default:
		err = r.openCSV(src, opts.Encoding)
	}
	if err != nil {
		_ = r.Close() // Nothing was written that is still wanted.
		return nil, err
	}
	return r, nil
}

func (r *Reader) openCSV(src io.ReadSeeker, encodingName string) error {
	enc, err := chooseEncoding(src, encodingName)
	if err != nil {
		return err
	}
	return r.openText(src, enc)
}

func (r *Reader) openWorkbook(src io.ReadSeeker, sheetName string) (err error) {
	if r.sheet, err = workbookAsCSV(src, sheetName); err != nil {
		return err
	}
	r.notes = r.sheet.notes
	if err = r.openText(r.sheet, unicode.UTF8); err == nil {
		return checkTitle(r.table.header, "the sheet's name", r.sheet.sheet)
	}
	if problem, ok := errors.AsType[*Problem](err); ok {
		return problemf(problem.Code, "in the sheet %s, %s", quote(r.sheet.sheet), problem.Message)
	}
	return err
}

func (r *Reader) openText(src io.ReadSeeker, enc encoding.Encoding) (err error) {
	if err := r.survey(src, enc); err != nil {
		return err
	}
	r.table, err = openTable(src, enc)
	return err
}

// survey counts the rows, and looks at every date and every ignored cell. The last row may be the one that settles how
// to read the first, or that shows that none may be imported.
func (r *Reader) survey(src io.ReadSeeker, enc encoding.Encoding) error {
	t, err := openTable(src, enc)
	if err != nil {
		return err
	}
	var columns columnSurvey
	if err := columns.observeHeader(t.header); err != nil {
		return err
	}
	for {
		headerBefore := t.header
		rec, err := t.next()
		if errors.Is(err, io.EOF) {
			r.notes = append(r.notes, columns.notes...)
			return nil
		}
		if err == nil && t.header != headerBefore {
			err = columns.observeHeader(t.header)
		}
		if err == nil && rec.problem == nil {
			r.dates.observe(t.header.cell(rec, colFirstSubmittedAt), rec.line)
			err = columns.observeRow(t.header, rec)
		}
		if err != nil {
			return err
		}
		r.rows++
	}
}

// Notes returns the warnings about the file as a whole, such as each column and sheet that is ignored.
func (r *Reader) Notes() []Note { return r.notes }

// Close frees the disk that a workbook took. It does not close the source.
func (r *Reader) Close() error {
	if r.sheet == nil {
		return nil
	}
	return r.sheet.Close()
}

// Rows returns how many rows Next yields in all, refused ones included.
func (r *Reader) Rows() int { return r.rows }

// Next returns the next data row, or [io.EOF] after the last. A row that
// cannot be read is not an error: it comes back with [Row.Problem] set.
func (r *Reader) Next() (Row, error) {
	rec, err := r.table.next()
	if err != nil {
		return Row{}, err
	}
	return r.newRow(rec), nil
}

func rewind(src io.Seeker) error {
	if _, err := src.Seek(0, io.SeekStart); err != nil {
		return fmt.Errorf("rewind import file: %w", err)
	}
	return nil
}
