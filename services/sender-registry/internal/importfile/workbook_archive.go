package importfile

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"strings"
)

// The limits of a workbook. The sizes are those that its parts declare, and archive/zip reads no more than that.
const (
	// maxExpandedBytes is the limit of a CSV file too.
	maxExpandedBytes = 512 << 20
	// maxSheetBytesInMemory is the size from which excelize keeps a sheet, or the shared texts, on disk.
	maxSheetBytesInMemory = 256 << 10
	// maxOtherBytes is for the parts that it always holds in memory, such as the styles.
	maxOtherBytes = 8 << 20
	// maxListingBytes is for the archive's list of its parts.
	maxListingBytes = 1 << 20
	maxSheets       = 200
)

// The names of the parts, in lower case.
const (
	workbookPart    = "xl/workbook.xml"
	relationsPart   = "xl/_rels/workbook.xml.rels"
	sharedTextsPart = "xl/sharedstrings.xml"
	sheetPartPrefix = "xl/worksheets/sheet"
)

var fixedParts = []string{"[content_types].xml", "_rels/.rels", workbookPart, relationsPart, "xl/styles.xml", sharedTextsPart}

// otherArchives tells other formats that are ZIP files by a part that each has.
var otherArchives = []struct{ part, kind string }{
	{"content.xml", "an OpenDocument file (.ods)"},
	{"xl/workbook.bin", "a binary Excel workbook (.xlsb)"},
	{"index/document.iwa", "a Numbers file"},
	{"word/document.xml", "a Word document"},
}

// archive is the ZIP file of a workbook.
type archive struct {
	parts       map[string]*zip.File
	sheets      []sheet
	sharedTexts int
}

type sheet struct {
	name, part string
	hidden     bool
}

// openArchive refuses what is no workbook, or is one that is too large, before any sheet is expanded.
func openArchive(src io.ReadSeeker) (*archive, error) {
	size, err := src.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, fmt.Errorf("measure import file: %w", err)
	}
	content := &readerAt{src: src, allowance: maxListingBytes}
	listing, err := zip.NewReader(content, size)
	if content.allowance < 0 {
		return nil, tooLarge("the workbook has too many parts")
	}
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	content.allowance = unlimited

	a := &archive{parts: map[string]*zip.File{}}
	for _, part := range listing.File {
		a.parts[partKey(part.Name)] = part
	}
	if a.parts[workbookPart] == nil {
		return nil, a.notAWorkbook()
	}
	if err := a.checkSizes(); err != nil {
		return nil, err
	}
	if err := a.readSheets(); err != nil {
		return nil, err
	}
	if err := a.checkSizes(); err != nil { // again, with the sheets
		return nil, err
	}
	a.sharedTexts, err = a.countSharedTexts()
	return a, err
}

func partKey(name string) string { return strings.ToLower(strings.ReplaceAll(name, `\`, "/")) }

func (a *archive) notAWorkbook() *Problem {
	for _, other := range otherArchives {
		if a.parts[other.part] != nil {
			return notCSV(other.kind)
		}
	}
	return notCSV("a ZIP archive")
}

// cellParts returns the parts that are needed to read the cells.
func (a *archive) cellParts() (parts []*zip.File) {
	names := slices.Clone(fixedParts)
	for _, s := range a.sheets {
		names = append(names, s.part)
	}
	for _, name := range names {
		if part := a.parts[name]; part != nil {
			parts = append(parts, part)
		}
	}
	return parts
}

func (a *archive) checkSizes() error {
	var all, inMemory uint64
	for _, part := range a.cellParts() {
		size := min(part.UncompressedSize64, maxExpandedBytes+1)
		all += size
		if key := partKey(part.Name); key != sharedTextsPart && !strings.HasPrefix(key, sheetPartPrefix) {
			inMemory += size
		}
	}
	switch {
	case all > maxExpandedBytes:
		return tooLarge("the workbook expands to more than %d MiB", maxExpandedBytes>>20)
	case inMemory > maxOtherBytes:
		return tooLarge("the workbook's styles and settings expand to more than %d MiB", maxOtherBytes>>20)
	}
	return nil
}

func (a *archive) readSheets() error {
	var book struct {
		Sheets []struct {
			Name     string `xml:"name,attr"`
			State    string `xml:"state,attr"`
			Relation string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var relations struct {
		Items []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := cmp.Or(a.decode(workbookPart, &book), a.decode(relationsPart, &relations)); err != nil {
		return damagedWorkbook(err)
	}
	if len(book.Sheets) > maxSheets {
		return tooLarge("the workbook has more than %d sheets", maxSheets)
	}
	partOf := map[string]string{}
	for _, relation := range relations.Items {
		target, absolute := strings.CutPrefix(partKey(relation.Target), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		partOf[relation.ID] = target
	}
	for _, listed := range book.Sheets {
		s := sheet{name: listed.Name, part: partOf[listed.Relation], hidden: listed.State == "hidden" || listed.State == "veryHidden"}
		if listed.Relation == "" {
			continue // a module of macros
		}
		repeats := func(other sheet) bool { return other.part == s.part || strings.EqualFold(other.name, s.name) }
		if a.parts[s.part] == nil || slices.ContainsFunc(a.sheets, repeats) {
			return damagedWorkbook(errors.New("a sheet is missing or repeated"))
		}
		a.sheets = append(a.sheets, s)
	}
	return nil
}

func (a *archive) open(name string) (io.ReadCloser, error) {
	if a.parts[name] == nil {
		return nil, fmt.Errorf("%s is missing", name)
	}
	return a.parts[name].Open()
}

func (a *archive) decode(name string, into any) error {
	part, err := a.open(name)
	if err != nil {
		return err
	}
	defer part.Close()
	return xml.NewDecoder(part).Decode(into)
}

// copyCellParts writes a workbook that has only the cell parts. It does not expand them.
func (a *archive) copyCellParts(path string) error {
	file, err := os.Create(path) //nolint:gosec // The folder is our own.
	if err != nil {
		return err
	}
	defer file.Close()
	out := zip.NewWriter(file)
	for _, part := range a.cellParts() {
		content, err := part.OpenRaw()
		if err != nil {
			return damagedWorkbook(err)
		}
		copied, err := out.CreateRaw(new(part.FileHeader))
		if err != nil {
			return damagedWorkbook(err)
		}
		if _, err := io.Copy(copied, content); err != nil {
			return fmt.Errorf("copy import file: %w", err)
		}
	}
	return out.Close()
}

const unlimited = 1 << 62

// readerAt reads at an offset by seeking, so only one goroutine may use it. It fails once its allowance of bytes is spent.
type readerAt struct {
	src       io.ReadSeeker
	allowance int64
}

func (r *readerAt) ReadAt(p []byte, offset int64) (int, error) {
	if r.allowance -= int64(len(p)); r.allowance < 0 {
		return 0, errors.New("too much was read")
	}
	if _, err := r.src.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	n, err := io.ReadFull(r.src, p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return n, io.EOF
	}
	return n, err
}
