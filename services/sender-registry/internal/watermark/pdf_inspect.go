package watermark

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"unicode"

	"github.com/klauspost/compress/zlib"
	"github.com/klippa-app/go-pdfium/enums"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
	"golang.org/x/text/encoding/charmap"

	"github.com/bonafide-trust/bonafide/internal/picture"
)

// checkPictures refuses a picture that is corrupt or has too many pixels, before PDFium starts
// on it. It looks at a page's first objects only; the limits on time and memory cover the rest.
func (d *pdfDocument) checkPictures(page requests.Page) error {
	const maxObjects = 2000
	var objects []references.FPDF_PAGEOBJECT
	for i := range min(orZero(d.FPDFPage_CountObjects(&requests.FPDFPage_CountObjects{Page: page})).Count, maxObjects) {
		objects = append(objects, orZero(d.FPDFPage_GetObject(&requests.FPDFPage_GetObject{Page: page, Index: i})).PageObject)
	}
	for next := 0; next < len(objects); next++ {
		object := objects[next]
		switch orZero(d.FPDFPageObj_GetType(&requests.FPDFPageObj_GetType{PageObject: object})).Type {
		case enums.FPDF_PAGEOBJ_IMAGE:
			size := orZero(d.FPDFImageObj_GetImagePixelSize(&requests.FPDFImageObj_GetImagePixelSize{ImageObject: object}))
			if float64(size.Width)*float64(size.Height) > picture.MaxPixels {
				return errTooManyPixels(size.Width, size.Height)
			}
			if d.isCorrupt(object) {
				return errDamagedPDF
			}
		case enums.FPDF_PAGEOBJ_FORM:
			count := orZero(d.FPDFFormObj_CountObjects(&requests.FPDFFormObj_CountObjects{PageObject: object})).Count
			for i := range uint64(max(0, min(count, maxObjects-len(objects)))) {
				inner := orZero(d.FPDFFormObj_GetObject(&requests.FPDFFormObj_GetObject{PageObject: object, Index: i}))
				objects = append(objects, inner.PageObject)
			}
		}
	}
	return nil
}

// isCorrupt finds a deflated picture that PDFium would silently fill in with black.
func (d *pdfDocument) isCorrupt(image references.FPDF_PAGEOBJECT) bool {
	filter := orZero(d.FPDFImageObj_GetImageFilter(&requests.FPDFImageObj_GetImageFilter{ImageObject: image})).ImageFilter
	if filter != "FlateDecode" {
		return false
	}
	deflated := orZero(d.FPDFImageObj_GetImageDataRaw(&requests.FPDFImageObj_GetImageDataRaw{ImageObject: image})).Data
	inflater, err := zlib.NewReader(bytes.NewReader(deflated))
	if err == nil {
		_, err = io.Copy(io.Discard, inflater)
	}
	// Enough producers botch a stream's last bytes that every reader forgives it.
	return err != nil && !errors.Is(err, zlib.ErrChecksum) && !errors.Is(err, io.ErrUnexpectedEOF)
}

// lettersWithoutFont returns some of the letters that a page leaves to a font of the
// reader's machine. PDFium has no such fonts here, and its own are for western Europe.
func (d *pdfDocument) lettersWithoutFont(page requests.Page) string {
	const maxLetters = 20
	text := orZero(d.FPDFText_LoadPage(&requests.FPDFText_LoadPage{Page: page})).TextPage
	defer func() { _, _ = d.FPDFText_ClosePage(&requests.FPDFText_ClosePage{TextPage: text}) }()
	var lost []rune
	for i := range orZero(d.FPDFText_CountChars(&requests.FPDFText_CountChars{TextPage: text})).Count {
		code := orZero(d.FPDFText_GetUnicode(&requests.FPDFText_GetUnicode{TextPage: text, Index: i})).Unicode
		letter := rune(code) //nolint:gosec // A code point.
		if isWestern(letter) || !unicode.In(letter, unicode.Letter, unicode.Digit, unicode.Sc) || slices.Contains(lost, letter) {
			continue
		}
		if d.lacksFont(orZero(d.FPDFText_GetTextObject(&requests.FPDFText_GetTextObject{TextPage: text, Index: i})).TextObject, letter) {
			lost = append(lost, letter)
		}
		if len(lost) == maxLetters {
			break
		}
	}
	return string(lost)
}

func (d *pdfDocument) lacksFont(text references.FPDF_PAGEOBJECT, letter rune) bool {
	mode := orZero(d.FPDFTextObj_GetTextRenderMode(&requests.FPDFTextObj_GetTextRenderMode{PageObject: text})).TextRenderMode
	font := orZero(d.FPDFTextObj_GetFont(&requests.FPDFTextObj_GetFont{PageObject: text})).Font
	embedded, err := d.FPDFFont_GetIsEmbedded(&requests.FPDFFont_GetIsEmbedded{Font: font})
	// The text that a scanner recognised lies unseen over its picture.
	if err != nil || embedded.IsEmbedded || mode == enums.FPDF_TEXTRENDERMODE_INVISIBLE {
		return false
	}
	// A Type 3 font has no name, and draws its letters itself. Symbol is built in.
	name := orZero(d.FPDFFont_GetBaseFontName(&requests.FPDFFont_GetBaseFontName{Font: font})).BaseFontName
	builtIn := name == "Symbol" && unicode.Is(unicode.Greek, letter)
	return name != "" && !builtIn
}

func isWestern(letter rune) bool {
	_, ok := charmap.Windows1252.EncodeRune(letter)
	return ok || letter == 'ﬁ' || letter == 'ﬂ'
}
