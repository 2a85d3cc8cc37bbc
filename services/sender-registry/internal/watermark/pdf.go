package watermark

import (
	"context"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// importer carries what a PDF's pages show into a new document.
type importer struct {
	src    *source
	doc    *document
	copies map[types.IndirectRef]types.IndirectRef // From the source's objects to the document's.
	form   types.Dict                              // Settings shared by all form fields.
}

func addPDF(ctx context.Context, doc *document, content []byte, limits Limits) (err error) {
	defer func() {
		// The same bytes would panic the parser again, so a retry is no use.
		if recover() != nil {
			err = errDamagedPDF
		}
	}()

	src, err := openSource(ctx, content, limits)
	if err != nil {
		return err
	}
	catalog, err := src.xref.Catalog()
	src.fail(err)
	if src.boolean(catalog["NeedsRendering"]) {
		return errDynamicForm // Its only page would say "Please wait".
	}

	im := importer{
		src:    src,
		doc:    doc,
		copies: map[types.IndirectRef]types.IndirectRef{},
		form:   src.dict(catalog["AcroForm"]),
	}
	for _, page := range src.pages(catalog["Pages"]) {
		if src.err != nil {
			break
		}
		doc.addPage(im.artwork(page))
		src.fail(doc.err)
	}
	return src.err
}

func (im *importer) artwork(page types.Dict) artwork {
	box := im.src.visibleBox(page)
	resources := im.copy(page["Resources"])
	if resources == nil {
		resources = types.Dict{}
	}
	body := im.doc.addCompressed(formDict(box, resources), balance(im.src.instructions(page)))

	layers := []layer{{body, identity}}
	for _, annotation := range im.src.array(page["Annots"]) {
		layers = append(layers, im.flatten(im.src.dict(annotation))...)
	}
	return artwork{box: box, orientation: im.src.orientation(page), layers: layers, group: im.copy(page["Group"])}
}
