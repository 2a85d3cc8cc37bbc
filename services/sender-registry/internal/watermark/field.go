package watermark

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// flagPassword marks a text field that readers never show (ISO 32000-1, table 228).
const flagPassword = 1 << 13

// paintsText matches the operators by which an appearance can show a value.
var paintsText = regexp.MustCompile(`\b(Tj|TJ|Do)\b`)

// undrawnText returns what a field or note says, if its appearance does not.
// Many form fillers store only the value and leave the drawing to readers.
func (im *importer) undrawnText(annotation types.Dict, appearance types.Object) string {
	src := im.src
	stream, drawn := src.stream(appearance)
	if src.name(annotation["Subtype"]) == "FreeText" && !drawn {
		return src.text(annotation["Contents"])
	}
	switch src.name(src.fieldEntry(annotation, "FT")) {
	case "Btn":
		ticked := src.state(annotation) != "" && src.state(annotation) != "Off"
		hasStates := src.dict(src.dict(annotation["AP"])["N"]) != nil
		if ticked && !drawn && !hasStates {
			return "X"
		}
	case "Tx", "Ch":
		value := src.fieldValue(annotation)
		// A possibly stale appearance still beats a row of code points.
		words := strings.Join(strings.Fields(value), " ")
		redraw := src.boolean(im.form["NeedAppearances"]) && spellOut(words, im.doc.font.has) == words
		if redraw || !drawn || !paintsText.Match(src.decode(stream)) {
			return value
		}
	}
	return ""
}

// fieldEntry looks key up in a form field, and then in its ancestors.
func (s *source) fieldEntry(field types.Dict, key string) types.Object {
	for depth := 0; field != nil && depth < maxTreeDepth; depth++ {
		if value := field[key]; value != nil {
			return value
		}
		field = s.dict(field["Parent"])
	}
	return nil
}

// fieldValue returns the text in a field, or its choices, one to a line.
func (s *source) fieldValue(field types.Dict) string {
	if int(s.number(s.fieldEntry(field, "Ff")))&flagPassword != 0 {
		return ""
	}
	value := s.fieldEntry(field, "V")
	choices := s.array(value)
	if choices == nil {
		choices = types.Array{value}
	}
	lines := make([]string, len(choices))
	for i, choice := range choices {
		lines[i] = s.text(choice)
		for _, option := range s.array(s.fieldEntry(field, "Opt")) {
			// An option may pair the stored value with the label that is shown.
			if pair := s.array(option); len(pair) == 2 && s.text(pair[0]) == lines[i] {
				lines[i] = s.text(pair[1])
				break
			}
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// addText draws text inside area, as large as fits up to the size of body text.
func (d *document) addText(text string, area rect) types.IndirectRef {
	const largest, smallest = 10.0, 1.0
	var lines [][]rune
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		lines = append(lines, []rune(spellOut(strings.Join(strings.Fields(line), " "), d.font.has)))
	}
	size := largest
	rows := wrap(lines, area.width()/(size*glyphWidth))
	for size > smallest && float64(len(rows))*size*lineHeight > area.height() {
		size *= 0.9
		rows = wrap(lines, area.width()/(size*glyphWidth))
	}

	var content bytes.Buffer
	top := area.y1 - (area.height()-float64(len(rows))*size*lineHeight)/2
	fmt.Fprintf(&content, "0 g BT /%s %f Tf %f TL %f %f Td\n", fontName, size, size*lineHeight, area.x0, top-0.9*size)
	for _, row := range rows {
		fmt.Fprintf(&content, "%s Tj T*\n", d.font.encode(row))
	}
	content.WriteString("ET")
	return d.addCompressed(formDict(area, d.font.resources()), content.Bytes())
}

func wrap(lines [][]rune, columns float64) [][]rune {
	var rows [][]rune
	for _, line := range lines {
		rows = slices.AppendSeq(rows, slices.Chunk(line, max(int(columns), 1)))
	}
	return rows
}
