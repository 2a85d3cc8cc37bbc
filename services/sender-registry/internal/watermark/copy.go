package watermark

import (
	"maps"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// copy brings an object, and whatever it refers to, into the new document.
// Anything that plays no part in drawing becomes null.
func (im *importer) copy(object types.Object) types.Object {
	if im.src.err != nil {
		return nil
	}
	switch o := object.(type) {
	case types.IndirectRef:
		ref, done := im.copies[o]
		if !done {
			ref = im.doc.reserve()
			im.copies[o] = ref // Before descending: references form cycles.
			im.doc.put(ref, im.copy(im.src.resolve(o)))
		}
		return ref
	case types.Array:
		array := make(types.Array, len(o))
		for i, element := range o {
			array[i] = im.copy(element)
		}
		return array
	case types.Dict:
		if im.unwanted(o) {
			return nil
		}
		return im.copyEntries(o)
	case types.StreamDict:
		if im.unwanted(o.Dict) {
			return nil
		}
		return im.copyStream(o)
	case types.Boolean, types.Integer, types.Float, types.Name, types.StringLiteral, types.HexLiteral:
		return o
	default:
		return nil
	}
}

// unwanted recognises attachments, scripts, unstamped pages and the switches
// that hide layers. It goes by values, because in a dictionary of resources or
// glyphs any key is a legitimate name.
func (im *importer) unwanted(dict types.Dict) bool {
	switch im.src.name(dict["Type"]) {
	case "Catalog", "Pages", "Page", "Annot", "Action", "Filespec", "EmbeddedFile", "Metadata", "OCG", "OCMD":
		return true
	}
	return im.src.name(dict["S"]) == "JavaScript"
}

func (im *importer) copyEntries(dict types.Dict) types.Dict {
	entries := make(types.Dict, len(dict))
	for key, value := range dict {
		entries[key] = im.copy(value)
	}
	return entries
}

// droppedStreamKeys lead to attached or external files and to editors' private
// data, or describe an encoding, which is written afresh.
var droppedStreamKeys = []string{
	"AF", "F", "FFilter", "FDecodeParms", "Ref", "OPI", "Alternates", "Metadata", "PieceInfo", "OC",
	"Length", "Filter", "DecodeParms",
}

func (im *importer) copyStream(stream types.StreamDict) types.StreamDict {
	if filters := stream.FilterPipeline; len(filters) > 0 && filters[0].Name == "Crypt" {
		stream.FilterPipeline = filters[1:] // pdfcpu has decrypted the data.
	}
	im.src.vet(stream)

	dict := maps.Clone(stream.Dict)
	for _, key := range droppedStreamKeys {
		delete(dict, key)
	}
	dict = im.copyEntries(dict)

	var names, parameters types.Array
	for _, f := range stream.FilterPipeline {
		names = append(names, types.Name(f.Name))
		parameters = append(parameters, im.copyEntries(f.DecodeParms))
	}
	if len(names) > 0 {
		dict["Filter"], dict["DecodeParms"] = names, parameters
	}
	return types.StreamDict{Dict: dict, Raw: stream.Raw}
}
