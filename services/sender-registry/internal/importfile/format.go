package importfile

import (
	"bytes"
	"fmt"
	"io"
	"strings"
)

// signatures are the first bytes of files that people upload in place of CSV.
var signatures = []struct{ prefix, kind string }{
	{"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls) or one with a password"},
	{"%PDF-", "a PDF document"},
	{"\x1f\x8b", "a gzip archive"},
	{`{\rtf`, "an RTF document"},
	{"<?xml", "an XML document"},
	{"<!DOCTYPE", "a web page"},
	{"<!doctype", "a web page"},
	{"<html", "a web page"},
}

// isZIP reports whether src starts as a ZIP archive does, which an .xlsx workbook is.
func isZIP(src io.ReadSeeker) (bool, error) {
	const signature = "PK\x03\x04"
	head, err := readHead(src, int64(len(signature)))
	return string(head) == signature, err
}

func readHead(src io.ReadSeeker, size int64) ([]byte, error) {
	if err := rewind(src); err != nil {
		return nil, err
	}
	head, err := io.ReadAll(io.LimitReader(src, size))
	if err != nil {
		return nil, fmt.Errorf("read import file: %w", err)
	}
	return head, nil
}

// checkSignature refuses a file whose first bytes name another format.
func checkSignature(head []byte) error {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.prefix)) {
			return notCSV(s.kind)
		}
	}
	return nil
}

// checkText refuses a file whose decoded start is thick with control
// characters. A few strays are left to cost only the rows that hold them.
func checkText(head string) error {
	head = strings.TrimRight(head, "\x00") // some exporters pad the last block
	controls := 0
	for _, r := range head {
		if r < ' ' && !strings.ContainsRune("\t\n\v\f\r", r) {
			controls++
		}
	}
	if controls*20 > len(head) {
		return notCSV("binary data")
	}
	return nil
}

func notCSV(kind string) *Problem {
	return problemf(CodeFileNotCSV, "the file is %s; save the sheet as CSV UTF-8, or as .xlsx without a password, and import that", kind)
}
