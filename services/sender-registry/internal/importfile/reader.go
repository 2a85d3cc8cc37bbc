// Package importfile reads a sender-ID import file as spreadsheets save it.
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

	"github.com/bonafide-trust/bonafide/internal/dates"
)

// Options settle what a file cannot say about itself. The zero value suits most files.
type Options struct {
	// DateOrder says how to read 03/04/2026. Empty settles it from the file.
	DateOrder dates.Order
	// Encoding is a name such as utf-8, utf-16le or windows-1251. Empty detects
	// it. A byte-order mark or evident UTF-16 overrules it.
	Encoding string
}

// Reader yields the data rows of one file, in memory that does not grow with the file.
type Reader struct {
	table *table
	dates dateReader
	rows  int
}

// Open surveys the whole of src, from its start, and returns a Reader at the
// first data row. A file or option that cannot be used at all gives a
// [*Problem]; any other error comes from src.
func Open(src io.ReadSeeker, opts Options) (*Reader, error) {
	if order := opts.DateOrder; order != "" && order != dates.DayFirst && order != dates.MonthFirst {
		return nil, problemf(CodeOptionInvalid, "the date order %s is unknown; use %s or %s",
			quote(string(order)), dates.DayFirst, dates.MonthFirst)
	}
	enc, err := chooseEncoding(src, opts.Encoding)
	if err != nil {
		return nil, err
	}
	r := &Reader{dates: dateReader{order: opts.DateOrder}}
	if err := r.survey(src, enc); err != nil {
		return nil, err
	}
	if r.table, err = openTable(src, enc); err != nil {
		return nil, err
	}
	return r, nil
}

// survey counts the rows and looks at every date, because the last row may be
// the one that settles how to read the first.
func (r *Reader) survey(src io.ReadSeeker, enc encoding.Encoding) error {
	t, err := openTable(src, enc)
	if err != nil {
		return err
	}
	for {
		rec, err := t.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		r.rows++
		if rec.problem == nil {
			r.dates.observe(t.header.cell(rec, colFirstSubmittedAt), rec.line)
		}
	}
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
	return newRow(rec, r.table.header, &r.dates), nil
}

func rewind(src io.Seeker) error {
	if _, err := src.Seek(0, io.SeekStart); err != nil {
		return fmt.Errorf("rewind import file: %w", err)
	}
	return nil
}
