package watermark

import "github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"

// Annotation flags (ISO 32000-1, table 165).
const (
	flagHidden = 1 << 1
	flagNoView = 1 << 5
)

// flatten turns an annotation or form field into plain drawing. Left live,
// readers would paint it over the stamp.
func (im *importer) flatten(annotation types.Dict) []layer {
	src := im.src
	area := src.rect(annotation["Rect"])
	hidden := int(src.number(annotation["F"]))&(flagHidden|flagNoView) != 0
	if hidden || area.empty() || src.name(annotation["Subtype"]) == "Popup" {
		return nil
	}

	appearance := src.appearance(annotation)
	if text := im.undrawnText(annotation, appearance); text != "" {
		return []layer{{im.doc.addText(text, area), identity}}
	}
	stream, ok := src.stream(appearance)
	if !ok {
		return nil
	}
	// ISO 32000-1, 12.5.5: the appearance is stretched to fill the area.
	drawn := src.matrix(stream.Dict["Matrix"]).bounds(src.rect(stream.Dict["BBox"]))
	stream.Dict["Subtype"] = types.Name("Form") // Implied for an appearance, required of an XObject.
	if stream.Dict["Resources"] == nil {
		stream.Dict["Resources"] = im.form["DR"] // A field may rely on the form's fonts.
	}
	object, ok := im.copy(appearance).(types.IndirectRef)
	if !ok || drawn.empty() {
		return nil
	}
	return []layer{{object, stretch(drawn, area)}}
}

// appearance returns the stream that shows an annotation in its current state.
func (s *source) appearance(annotation types.Dict) types.Object {
	normal := s.dict(annotation["AP"])["N"]
	if states := s.dict(normal); states != nil {
		return states[s.state(annotation)]
	}
	return normal
}

func (s *source) state(annotation types.Dict) string {
	if state := s.name(annotation["AS"]); state != "" {
		return state
	}
	return s.name(s.fieldEntry(annotation, "V"))
}
