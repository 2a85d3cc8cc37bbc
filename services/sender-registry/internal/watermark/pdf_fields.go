package watermark

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/klippa-app/go-pdfium/enums"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
	"github.com/klippa-app/go-pdfium/structs"
)

// flagPassword marks a text field that readers never show (ISO 32000-1, table 228).
const flagPassword = 1 << 13

// paintsText matches the operators by which an appearance can show a value.
var paintsText = regexp.MustCompile(`\b(Tj|TJ|Do)\b`)

// openForm lets PDFium read and draw fields. Nobody types here, so the callbacks do nothing.
func (d *pdfDocument) openForm() error {
	form, err := d.FPDFDOC_InitFormFillEnvironment(&requests.FPDFDOC_InitFormFillEnvironment{
		Document: d.handle,
		FormFillInfo: structs.FPDF_FORMFILLINFO{
			FFI_Invalidate:         func(references.FPDF_PAGE, float64, float64, float64, float64) {},
			FFI_SetCursor:          func(enums.FXCT) {},
			FFI_SetTimer:           func(int, func(int)) int { return 0 },
			FFI_KillTimer:          func(int) {},
			FFI_GetLocalTime:       func() structs.FPDF_SYSTEMTIME { return structs.FPDF_SYSTEMTIME{} },
			FFI_GetPage:            func(references.FPDF_DOCUMENT, int) *references.FPDF_PAGE { return nil },
			FFI_GetRotation:        func(references.FPDF_PAGE) enums.FPDF_PAGE_ROTATION { return enums.FPDF_PAGE_ROTATION_NONE },
			FFI_ExecuteNamedAction: func(string) {},
		},
	})
	if err != nil {
		return errDamagedPDF
	}
	d.form = form.FormHandle
	return nil
}

// prepareField settles the fields that PDFium would draw worse than they are.
func (a annotation) prepareField() error {
	switch {
	case a.isTickedWithoutAppearance():
		return errors.Join(a.setAppearance(textInstructions("X", a.area())), a.freeze())
	case paintsText.MatchString(a.own) && !canDraw(a.value()):
		// A possibly stale appearance still beats a row of code points.
		return a.freeze()
	}
	return nil
}

// freeze makes a field an ordinary annotation, whose appearance PDFium leaves alone.
func (a annotation) freeze() error {
	_, err := a.doc.FPDFAnnot_SetStringValue(&requests.FPDFAnnot_SetStringValue{Annotation: a.handle, Key: "Subtype", Value: "Stamp"})
	return err
}

// completeField draws a value that neither the PDF nor PDFium has drawn in full.
func (a annotation) completeField() error {
	// PDFium draws only the fields that it knows, and it knows none without a name.
	if a.fieldType() <= enums.FPDF_FORMFIELD_TYPE_UNKNOWN {
		if err := a.freeze(); err != nil {
			return err
		}
	}
	value, current := a.value(), a.appearance()
	needsOurFont := current != a.own && strings.ContainsFunc(value, func(r rune) bool { return !isWestern(r) })
	if paintsText.MatchString(current) && !needsOurFont {
		return nil
	}
	return a.setAppearance(textInstructions(value, a.area()))
}

func (a annotation) fieldType() enums.FPDF_FORMFIELD_TYPE {
	request := requests.FPDFAnnot_GetFormFieldType{FormHandle: a.doc.form, Annotation: a.handle}
	return orZero(a.doc.FPDFAnnot_GetFormFieldType(&request)).FormFieldType
}

func (a annotation) isTickedWithoutAppearance() bool {
	state := cmp.Or(a.text("AS"), a.text("V"))
	kind := a.fieldType()
	isBox := kind == enums.FPDF_FORMFIELD_TYPE_CHECKBOX || kind == enums.FPDF_FORMFIELD_TYPE_RADIOBUTTON || a.text("FT") == "Btn"
	return isBox && state != "" && state != "Off" && !a.has("AP")
}

// value returns the text in a field, or its choices, one to a line.
func (a annotation) value() string {
	d := a.doc
	switch a.fieldType() {
	case enums.FPDF_FORMFIELD_TYPE_TEXTFIELD:
		request := requests.FPDFAnnot_GetFormFieldFlags{FormHandle: d.form, Annotation: a.handle}
		if orZero(d.FPDFAnnot_GetFormFieldFlags(&request)).Flags&flagPassword != 0 {
			return ""
		}
		return a.storedValue()
	case enums.FPDF_FORMFIELD_TYPE_COMBOBOX, enums.FPDF_FORMFIELD_TYPE_LISTBOX:
		return cmp.Or(a.chosenLabels(), a.storedValue())
	}
	// This is for a field that PDFium does not know.
	flags := orZero(d.FPDFAnnot_GetNumberValue(&requests.FPDFAnnot_GetNumberValue{Annotation: a.handle, Key: "Ff"})).Value
	if kind := a.text("FT"); (kind == "Tx" || kind == "Ch") && int(flags)&flagPassword == 0 {
		return a.text("V")
	}
	return ""
}

func (a annotation) storedValue() string {
	request := requests.FPDFAnnot_GetFormFieldValue{FormHandle: a.doc.form, Annotation: a.handle}
	return orZero(a.doc.FPDFAnnot_GetFormFieldValue(&request)).FormFieldValue
}

func (a annotation) chosenLabels() string {
	d := a.doc
	var labels []string
	options := orZero(d.FPDFAnnot_GetOptionCount(&requests.FPDFAnnot_GetOptionCount{FormHandle: d.form, Annotation: a.handle}))
	for i := range options.OptionCount {
		option := requests.FPDFAnnot_GetOptionLabel{FormHandle: d.form, Annotation: a.handle, Index: i}
		if orZero(d.FPDFAnnot_IsOptionSelected(new(requests.FPDFAnnot_IsOptionSelected(option)))).IsOptionSelected {
			labels = append(labels, orZero(d.FPDFAnnot_GetOptionLabel(&option)).OptionLabel)
		}
	}
	return strings.Join(labels, "\n")
}
