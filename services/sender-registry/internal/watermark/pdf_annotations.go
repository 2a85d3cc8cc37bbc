package watermark

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/klippa-app/go-pdfium/enums"
	"github.com/klippa-app/go-pdfium/references"
	"github.com/klippa-app/go-pdfium/requests"
	"github.com/klippa-app/go-pdfium/structs"
)

// A PDF may describe an annotation or a field's value, and leave its appearance to the
// reader. PDFium draws most of those. This file and pdf_fields.go supply the rest.

// annotation is an annotation or form field of a loaded page.
type annotation struct {
	doc    *pdfDocument
	handle references.FPDF_ANNOTATION
	kind   enums.FPDF_ANNOTATION_SUBTYPE
	// own is the appearance that it came with.
	own string
}

func (d *pdfDocument) supplyAppearances(page requests.Page) error {
	var annotations []annotation
	for i := range orZero(d.FPDFPage_GetAnnotCount(&requests.FPDFPage_GetAnnotCount{Page: page})).Count {
		opened, err := d.FPDFPage_GetAnnot(&requests.FPDFPage_GetAnnot{Page: page, Index: i})
		if err != nil {
			continue // Readers pass over an entry that is no annotation.
		}
		a := annotation{doc: d, handle: opened.Annotation}
		a.kind = orZero(d.FPDFAnnot_GetSubtype(&requests.FPDFAnnot_GetSubtype{Annotation: a.handle})).Subtype
		annotations = append(annotations, a)
	}

	var problems []error
	for i, a := range annotations {
		if a.kind == enums.FPDF_ANNOT_SUBTYPE_WIDGET {
			annotations[i].own = a.appearance()
			problems = append(problems, annotations[i].prepareField())
		} else if !a.has("AP") {
			problems = append(problems, a.drawMarkup())
		}
	}
	// Here PDFium draws the fields that have no appearance, or whose form calls them stale.
	_, err := d.FORM_OnAfterLoadPage(&requests.FORM_OnAfterLoadPage{Page: page, FormHandle: d.form})
	problems = append(problems, err)
	for _, a := range annotations {
		if a.kind == enums.FPDF_ANNOT_SUBTYPE_WIDGET {
			problems = append(problems, a.completeField())
		}
		_, err := d.FPDFPage_CloseAnnot(&requests.FPDFPage_CloseAnnot{Annotation: a.handle})
		problems = append(problems, err)
	}
	return errors.Join(problems...)
}

// drawMarkup gives an appearance to the kinds of annotation that PDFium leaves out.
func (a annotation) drawMarkup() error {
	switch a.kind {
	case enums.FPDF_ANNOT_SUBTYPE_FREETEXT:
		return a.setAppearance(textInstructions(a.text("Contents"), a.area()))
	case enums.FPDF_ANNOT_SUBTYPE_STAMP:
		// The name is that of a rubber stamp, such as Expired. Draft is the default.
		return a.setAppearance("0.75 0 0 rg " + textInstructions(strings.ToUpper(cmp.Or(a.text("Name"), "Draft")), a.area()))
	case enums.FPDF_ANNOT_SUBTYPE_INK:
		return a.cover(a.inkPoints()) // PDFium draws it.
	case enums.FPDF_ANNOT_SUBTYPE_LINE:
		line := orZero(a.doc.FPDFAnnot_GetLine(&requests.FPDFAnnot_GetLine{Annotation: a.handle}))
		return a.drawPath([]structs.FPDF_FS_POINTF{line.Start, line.End}, "S")
	case enums.FPDF_ANNOT_SUBTYPE_POLYLINE:
		return a.drawPath(a.vertices(), "S")
	case enums.FPDF_ANNOT_SUBTYPE_POLYGON:
		if a.has("IC") {
			return a.drawPath(a.vertices(), "b")
		}
		return a.drawPath(a.vertices(), "s")
	}
	return nil
}

// drawPath joins points, and ends with the given painting operator.
func (a annotation) drawPath(points []structs.FPDF_FS_POINTF, paint string) error {
	if len(points) == 0 {
		return nil
	}
	var b strings.Builder
	if a.has("CA") {
		b.WriteString("/GS gs ") // PDFium defines this state when an annotation is not opaque.
	}
	width := orZero(a.doc.FPDFAnnot_GetBorder(&requests.FPDFAnnot_GetBorder{Annotation: a.handle})).BorderWidth
	fmt.Fprintf(&b, "%s RG %s rg ", a.colour(enums.FPDFANNOT_COLORTYPE_Color), a.colour(enums.FPDFANNOT_COLORTYPE_InteriorColor))
	fmt.Fprintf(&b, "%.2f w ", cmp.Or(width, 1))
	operator := "m"
	for _, p := range points {
		fmt.Fprintf(&b, "%.2f %.2f %s ", p.X, p.Y, operator)
		operator = "l"
	}
	return errors.Join(a.cover(points), a.setAppearance(b.String()+paint))
}

// cover moves the annotation's rectangle around points. Some programs write a wrong or a
// flat one, and PDFium would cut off what lies outside it.
func (a annotation) cover(points []structs.FPDF_FS_POINTF) error {
	if len(points) == 0 {
		return nil
	}
	const margin = 5
	r := structs.FPDF_FS_RECTF{Left: points[0].X, Right: points[0].X, Bottom: points[0].Y, Top: points[0].Y}
	for _, p := range points {
		r.Left, r.Right = min(r.Left, p.X-margin), max(r.Right, p.X+margin)
		r.Bottom, r.Top = min(r.Bottom, p.Y-margin), max(r.Top, p.Y+margin)
	}
	_, err := a.doc.FPDFAnnot_SetRect(&requests.FPDFAnnot_SetRect{Annotation: a.handle, Rect: r})
	return err
}

func (a annotation) inkPoints() (points []structs.FPDF_FS_POINTF) {
	for i := range orZero(a.doc.FPDFAnnot_GetInkListCount(&requests.FPDFAnnot_GetInkListCount{Annotation: a.handle})).Count {
		stroke := orZero(a.doc.FPDFAnnot_GetInkListPath(&requests.FPDFAnnot_GetInkListPath{Annotation: a.handle, Index: i}))
		points = append(points, stroke.Path...)
	}
	return points
}

func (a annotation) vertices() []structs.FPDF_FS_POINTF {
	return orZero(a.doc.FPDFAnnot_GetVertices(&requests.FPDFAnnot_GetVertices{Annotation: a.handle})).Vertices
}

func (a annotation) colour(which enums.FPDFANNOT_COLORTYPE) string {
	c := orZero(a.doc.FPDFAnnot_GetColor(&requests.FPDFAnnot_GetColor{Annotation: a.handle, ColorType: which}))
	return fmt.Sprintf("%.3f %.3f %.3f", float64(c.R)/255, float64(c.G)/255, float64(c.B)/255)
}

// area is a rectangle in a page's own units, from its lower left corner.
type area struct{ x, y, width, height float64 }

func (a annotation) area() area {
	r := orZero(a.doc.FPDFAnnot_GetRect(&requests.FPDFAnnot_GetRect{Annotation: a.handle})).Rect
	return area{
		x: float64(min(r.Left, r.Right)), y: float64(min(r.Bottom, r.Top)),
		width: math.Abs(float64(r.Right - r.Left)), height: math.Abs(float64(r.Top - r.Bottom)),
	}
}

func (a annotation) has(key string) bool {
	return orZero(a.doc.FPDFAnnot_HasKey(&requests.FPDFAnnot_HasKey{Annotation: a.handle, Key: key})).HasKey
}

func (a annotation) text(key string) string {
	return orZero(a.doc.FPDFAnnot_GetStringValue(&requests.FPDFAnnot_GetStringValue{Annotation: a.handle, Key: key})).Value
}

func (a annotation) appearance() string {
	request := requests.FPDFAnnot_GetAP{Annotation: a.handle, AppearanceMode: enums.FPDF_ANNOT_APPEARANCEMODE_NORMAL}
	return orZero(a.doc.FPDFAnnot_GetAP(&request)).Value
}

// setAppearance takes instructions in the page's own units. Empty ones change nothing.
func (a annotation) setAppearance(instructions string) error {
	box := a.area()
	if instructions == "" || box.width < 1 || box.height < 1 {
		return nil
	}
	// PDFium takes no rectangle that is back to front.
	corners := []structs.FPDF_FS_POINTF{
		{X: float32(box.x), Y: float32(box.y)},
		{X: float32(box.x + box.width), Y: float32(box.y + box.height)},
	}
	if err := a.cover(corners); err != nil {
		return err
	}
	_, err := a.doc.FPDFAnnot_SetAP(&requests.FPDFAnnot_SetAP{
		Annotation: a.handle, AppearanceMode: enums.FPDF_ANNOT_APPEARANCEMODE_NORMAL, Value: &instructions,
	})
	return err
}
