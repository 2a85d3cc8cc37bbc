package watermark

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image/color"
	"image/jpeg"

	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

const jpegSignature = "\xff\xd8\xff"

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

// addJPEG embeds the compressed pixels as they are: PDF reads JPEG natively.
func addJPEG(doc *document, content []byte, limits Limits) error {
	bare, exif, ok := stripJPEG(content)
	if !ok {
		return errDamagedPicture
	}
	config, err := jpeg.DecodeConfig(bytes.NewReader(bare))
	if err != nil {
		return jpegRefusal(err)
	}
	if err := checkPicture(config, limits); err != nil {
		return err
	}
	// Only decoding proves that a reader will have something to show.
	if _, err := jpeg.Decode(bytes.NewReader(bare)); err != nil {
		return jpegRefusal(err)
	}

	dict := types.Dict{"Filter": types.Name(filter.DCT), "ColorSpace": types.Name("DeviceRGB")}
	switch config.ColorModel {
	case color.GrayModel:
		dict["ColorSpace"] = types.Name("DeviceGray")
	case color.CMYKModel:
		// The decoder accepts only Adobe's CMYK, which is stored inverted.
		dict["ColorSpace"] = types.Name("DeviceCMYK")
		dict["Decode"] = types.NewIntegerArray(1, 0, 1, 0, 1, 0, 1, 0)
	}
	addPicture(doc, config, exifOrientation(exif), dict, bare)
	return nil
}

func jpegRefusal(err error) error {
	if errors.As(err, new(jpeg.UnsupportedError)) {
		return errUnusualJPEG
	}
	return errDamagedPicture
}

// stripJPEG separates the image from its EXIF block, and drops other metadata
// and anything appended: thumbnails, locations, a phone's motion clip.
func stripJPEG(content []byte) (bare, exif []byte, ok bool) {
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
