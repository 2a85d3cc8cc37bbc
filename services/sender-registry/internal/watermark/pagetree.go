package watermark

import (
	"maps"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// maxTreeDepth is far beyond any real tree of pages or form fields.
const maxTreeDepth = 64

// pages returns the pages under root in order, each completed with what it
// inherits. It believes the tree, not the count that the file declares.
func (s *source) pages(root types.Object) []types.Dict {
	var pages []types.Dict
	var walk func(node, parent types.Dict, depth int)
	walk = func(node, parent types.Dict, depth int) {
		if node == nil || depth > maxTreeDepth {
			s.fail(errDamagedPDF)
			return
		}
		node = maps.Clone(node)
		for _, key := range []string{"Resources", "MediaBox", "CropBox", "Rotate"} {
			if node[key] == nil {
				node[key] = parent[key]
			}
		}
		if s.name(node["Type"]) == "Page" || node["Kids"] == nil {
			if pages = append(pages, node); len(pages) > s.limits.MaxPages {
				s.fail(errTooManyPages(s.limits.MaxPages))
			}
			return
		}
		for _, kid := range s.array(node["Kids"]) {
			if s.err != nil {
				return
			}
			walk(s.dict(kid), node, depth+1)
		}
	}
	walk(s.dict(root), nil, 0)
	if len(pages) == 0 {
		s.fail(errNoPages)
	}
	return pages
}

// visibleBox returns the part of a page that readers display.
func (s *source) visibleBox(page types.Dict) rect {
	media := s.rect(page["MediaBox"])
	if media.empty() {
		media = rect{0, 0, 612, 792} // Readers assume US Letter.
	}
	if crop := s.rect(page["CropBox"]).intersect(media); !crop.empty() {
		return crop
	}
	return media
}

func (s *source) orientation(page types.Dict) orientation {
	switch int(s.number(page["Rotate"])) % 360 {
	case 90, -270:
		return turnRight
	case 180, -180:
		return turnHalf
	case 270, -90:
		return turnLeft
	default:
		return upright
	}
}

// instructions returns a page's content streams as one.
func (s *source) instructions(page types.Dict) []byte {
	parts, ok := s.resolve(page["Contents"]).(types.Array)
	if !ok {
		parts = types.Array{page["Contents"]}
	}
	var joined []byte
	for _, part := range parts {
		if part == nil {
			continue
		}
		stream, ok := s.stream(part)
		if !ok {
			s.fail(errDamagedPDF) // Better refused than shown as a blank page.
			return nil
		}
		joined = append(append(joined, s.decode(stream)...), '\n')
		if limit := s.limits.maxBufferedBytes(); int64(len(joined)) > limit {
			s.fail(errExpandsTooFar(limit))
			return nil
		}
	}
	return joined
}
