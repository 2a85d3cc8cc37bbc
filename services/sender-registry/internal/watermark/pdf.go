package watermark

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"strings"

	"github.com/klippa-app/go-pdfium"
	"github.com/klippa-app/go-pdfium/enums"
	pdfiumerrors "github.com/klippa-app/go-pdfium/errors"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
)

// pdfDocument is a PDF that is open in PDFium. PDFium's errors go no further than
// this type: the same bytes would cause them again, so they are all refusals.
type pdfDocument struct {
	pdfium.Pdfium
	content   []byte
	handle    references.FPDF_DOCUMENT
	form      references.FPDF_FORMHANDLE
	pages     int
	portfolio bool
	// notedFonts is set once a page has had the note about missing fonts.
	notedFonts bool
}

func openPDF(engine pdfium.Pdfium, content []byte) (*pdfDocument, error) {
	d := &pdfDocument{Pdfium: engine}
	d.content, _ = trimPreamble(content)
	// This is the only way in which PDFium tells of a portfolio.
	noteFeature := func(feature enums.FPDF_UNSP) {
		d.portfolio = d.portfolio || feature == enums.FPDF_UNSP_DOC_PORTABLECOLLECTION
	}
	if _, err := d.FSDK_SetUnSpObjProcessHandler(&requests.FSDK_SetUnSpObjProcessHandler{UnSpObjProcessHandler: noteFeature}); err != nil {
		return nil, err
	}
	opened, err := d.OpenDocument(&requests.OpenDocument{File: &d.content})
	switch {
	case errors.Is(err, pdfiumerrors.ErrPassword):
		return nil, errLocked
	case errors.Is(err, pdfiumerrors.ErrSecurity):
		return nil, errProtected
	case err != nil:
		return nil, errDamagedPDF
	}
	d.handle = opened.Document
	d.pages = orZero(d.FPDF_GetPageCount(&requests.FPDF_GetPageCount{Document: d.handle})).PageCount
	if d.pages < 1 {
		return nil, errNoPages
	}
	return d, d.openForm()
}

func (d *pdfDocument) pageCount() int { return d.pages }

func (d *pdfDocument) try(_ context.Context, drew func()) error {
	if d.portfolio {
		return errPortfolio
	}
	if orZero(d.FPDF_GetFormType(&requests.FPDF_GetFormType{Document: d.handle})).FormType == enums.FPDF_FORMTYPE_XFA_FULL {
		return errDynamicForm // Its only page would say "Please wait".
	}
	for index := range d.pages {
		if _, err := d.FPDF_GetPageSizeByIndex(&requests.FPDF_GetPageSizeByIndex{Document: d.handle, Index: index}); err != nil {
			return errDamagedPDF
		}
	}
	blank := d.pages <= trialPages
	for index := range min(d.pages, trialPages) {
		drawn, err := d.drawPage(index, d.checkPictures)
		if err != nil {
			return err
		}
		blank = blank && bytes.Count(drawn.pixels.Pix, []byte{0xff}) == len(drawn.pixels.Pix)
		drew()
	}
	// PDFium silently passes over a stream that it cannot decompress.
	if blank && bytes.Contains(d.content, []byte("/Filter")) {
		return errBlankPDF
	}
	return nil
}

func (d *pdfDocument) draw(_ context.Context, index int) (sheet, error) {
	var notes []string
	if d.portfolio && index == 0 {
		notes = append(notes, d.portfolioNote())
	}
	drawn, err := d.drawPage(index, func(page requests.Page) error {
		if d.notedFonts {
			return nil
		}
		if lost := d.lettersWithoutFont(page); lost != "" {
			d.notedFonts = true
			notes = append(notes, fmt.Sprintf("Page %d uses a font that the PDF does not include, so letters may be missing "+
				"there and on later pages, such as: %s. Ask the applicant to print the document to a new PDF.", index+1, lost))
		}
		return nil
	})
	drawn.notes = notes
	return drawn, err
}

func (d *pdfDocument) portfolioNote() string {
	const maxNames, maxNameLength = 10, 60
	count := orZero(d.FPDFDoc_GetAttachmentCount(&requests.FPDFDoc_GetAttachmentCount{Document: d.handle})).AttachmentCount
	var names []string
	for i := range min(count, maxNames) {
		file := orZero(d.FPDFDoc_GetAttachment(&requests.FPDFDoc_GetAttachment{Document: d.handle, Index: i})).Attachment
		name := orZero(d.FPDFAttachment_GetName(&requests.FPDFAttachment_GetName{Attachment: file})).Name
		names = append(names, fmt.Sprintf("%.*q", maxNameLength, name))
	}
	return fmt.Sprintf("This file is a PDF portfolio. Only its cover follows, and not the files inside it. "+
		"Ask the applicant to upload each of those by itself. Files inside: %d. %s", count, strings.Join(names, ", "))
}

// drawPage loads a page, lets inspect look at it, and draws it.
func (d *pdfDocument) drawPage(index int, inspect func(requests.Page) error) (sheet, error) {
	loaded, err := d.FPDF_LoadPage(&requests.FPDF_LoadPage{Document: d.handle, Index: index})
	if err != nil {
		return sheet{}, errDamagedPDF
	}
	page := requests.Page{ByReference: &loaded.Page}
	defer func() {
		// If closing fails, so does the next page.
		_, _ = d.FORM_OnBeforeClosePage(&requests.FORM_OnBeforeClosePage{Page: page, FormHandle: d.form})
		_, _ = d.FPDF_ClosePage(&requests.FPDF_ClosePage{Page: loaded.Page})
	}()
	if err := inspect(page); err != nil {
		return sheet{}, err
	}
	width := orZero(d.FPDF_GetPageWidth(&requests.FPDF_GetPageWidth{Page: page})).Width
	height := orZero(d.FPDF_GetPageHeight(&requests.FPDF_GetPageHeight{Page: page})).Height
	if !(width > 0 && height > 0) || d.supplyAppearances(page) != nil {
		return sheet{}, errDamagedPDF
	}
	place := layOut(width, height, dotsPerInch(d.pages))
	pixels, err := d.render(page, place.frame)
	if err != nil {
		return sheet{}, errDamagedPDF
	}
	return place.sheet(pixels), nil
}

func (d *pdfDocument) render(page requests.Page, size image.Point) (*image.RGBA, error) {
	created, err := d.FPDFBitmap_Create(&requests.FPDFBitmap_Create{Width: size.X, Height: size.Y})
	if err != nil {
		return nil, err
	}
	bitmap := created.Bitmap
	const white = 0xffffffff
	const flags = enums.FPDF_RENDER_FLAG_ANNOT | enums.FPDF_RENDER_FLAG_REVERSE_BYTE_ORDER // Red first, as in Go.
	_, fillErr := d.FPDFBitmap_FillRect(&requests.FPDFBitmap_FillRect{Bitmap: bitmap, Width: size.X, Height: size.Y, Color: white})
	_, pageErr := d.FPDF_RenderPageBitmap(&requests.FPDF_RenderPageBitmap{
		Bitmap: bitmap, Page: page, SizeX: size.X, SizeY: size.Y, Flags: flags,
	})
	_, formErr := d.FPDF_FFLDraw(&requests.FPDF_FFLDraw{
		FormHandle: d.form, Bitmap: bitmap, Page: page, SizeX: size.X, SizeY: size.Y, Flags: flags,
	})
	buffer, err := d.FPDFBitmap_GetBuffer(&requests.FPDFBitmap_GetBuffer{Bitmap: bitmap})
	if err := errors.Join(fillErr, pageErr, formErr, err); err != nil {
		return nil, err
	}
	pixels := &image.RGBA{Pix: bytes.Clone(buffer.Buffer), Stride: 4 * size.X, Rect: image.Rectangle{Max: size}}
	_, err = d.FPDFBitmap_Destroy(&requests.FPDFBitmap_Destroy{Bitmap: bitmap})
	return pixels, err
}
