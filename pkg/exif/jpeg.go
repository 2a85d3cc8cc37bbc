package exif

import (
	"bytes"
	"encoding/binary"
)

// JPEG markers (ITU-T T.81, table B.1).
const (
	markerRST0  = 0xd0
	markerRST7  = 0xd7
	markerSOI   = 0xd8
	markerEOI   = 0xd9
	markerSOS   = 0xda
	markerAPP0  = 0xe0
	markerEXIF  = 0xe1
	markerAdobe = 0xee // Says how the colours are encoded.
)

// StripJPEG separates the image from its EXIF block, and drops other metadata
// and anything appended: thumbnails, locations, a phone's motion clip. content
// must start with a JPEG's signature.
func StripJPEG(content []byte) (bare, exif []byte, ok bool) {
	bare = append(make([]byte, 0, len(content)), 0xff, markerSOI)
	rest := content[len(bare):]
	for {
		rest = rest[nextMarker(rest):]
		if len(rest) >= 2 && rest[1] == markerEOI {
			return append(bare, rest[:2]...), exif, true
		}
		if len(rest) < 4 {
			return nil, nil, false
		}
		marker, end := rest[1], 2+int(binary.BigEndian.Uint16(rest[2:]))
		if end < 4 || end > len(rest) {
			return nil, nil, false
		}
		if marker == markerSOS {
			end += nextMarker(rest[end:]) // The scan's data runs to the next marker.
		}
		switch {
		case marker < markerAPP0, marker == markerAdobe:
			bare = append(bare, rest[:end]...)
		case marker == markerEXIF && exif == nil:
			if block, found := bytes.CutPrefix(rest[4:end], []byte("Exif\x00\x00")); found {
				exif = block
			}
		}
		rest = rest[end:]
	}
}

// nextMarker returns the offset of the next segment, or len(data). It passes
// over the stuffed bytes, padding and restart markers found within a scan.
func nextMarker(data []byte) int {
	for i := 0; i+1 < len(data); i++ {
		if data[i] != 0xff {
			continue
		}
		if m := data[i+1]; m != 0 && m != 0xff && (m < markerRST0 || m > markerRST7) {
			return i
		}
	}
	return len(data)
}
