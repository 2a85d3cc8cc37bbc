package importfile

import (
	"bytes"
	"strings"
)

// signatures are the first bytes of files that people upload in place of CSV.
var signatures = []struct{ prefix, kind string }{
	{"PK\x03\x04", "a workbook (.xlsx, .ods, .numbers) or a ZIP archive"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook (.xls, or a protected .xlsx)"},
	{"%PDF-", "a PDF document"},
	{"\x1f\x8b", "a gzip archive"},
	{`{\rtf`, "an RTF document"},
	{"<?xml", "an XML document"},
	{"<!DOCTYPE", "a web page"},
	{"<!doctype", "a web page"},
	{"<html", "a web page"},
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
	return problemf(CodeFileNotCSV, "the file is %s, not CSV; save the sheet as CSV UTF-8 and import that", kind)
}
