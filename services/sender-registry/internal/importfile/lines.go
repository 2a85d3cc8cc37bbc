package importfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// maxLineBytes leaves room for the longest cell that Excel allows, in any script.
const maxLineBytes = 256 << 10

// lineReader reads physical lines. It can look ahead, so that the lines after
// a broken quote are still there to be read as rows.
type lineReader struct {
	scanner *bufio.Scanner
	ahead   []string
	number  int // of the line that peek(0) returns
}

func newLineReader(r io.Reader) *lineReader {
	scanner := bufio.NewScanner(r)
	scanner.Buffer(make([]byte, 32<<10), maxLineBytes)
	scanner.Split(scanLine)
	return &lineReader{scanner: scanner, number: 1}
}

// peek returns the line i places ahead. When there is none, err tells a
// failure from the end of the file.
func (l *lineReader) peek(i int) (string, bool) {
	for len(l.ahead) <= i {
		// After a failure the scanner still hands over the unfinished line.
		if !l.scanner.Scan() || l.scanner.Err() != nil {
			return "", false
		}
		l.ahead = append(l.ahead, l.scanner.Text())
	}
	return l.ahead[i], true
}

// skip drops n lines that have been peeked.
func (l *lineReader) skip(n int) {
	l.ahead = slices.Delete(l.ahead, 0, n)
	l.number += n
}

func (l *lineReader) err() error {
	err := l.scanner.Err()
	if errors.Is(err, bufio.ErrTooLong) {
		return problemf(CodeLineTooLong,
			"line %d is longer than %d KiB; check that the file is CSV with one sender ID on each line",
			l.number+len(l.ahead), maxLineBytes>>10)
	}
	if err != nil {
		return fmt.Errorf("read import file: %w", err)
	}
	return nil
}

// scanLine is bufio.ScanLines that also ends a line at a lone CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0:
		return bufio.ScanLines(data, atEOF)
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	case data[end] == '\r' && end == len(data)-1 && !atEOF:
		return 0, nil, nil // the LF may be in the next read
	}
	return end + 1, data[:end], nil
}
