package watermark

import (
	"bytes"
	"errors"
	"image/color"
	"image/jpeg"

	"github.com/pdfcpu/pdfcpu/pkg/filter"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"

	"github.com/bonafide-trust/bonafide/pkg/exif"
)

const jpegSignature = "\xff\xd8\xff"

// addJPEG embeds the compressed pixels as they are: PDF reads JPEG natively.
func addJPEG(doc *document, content []byte, limits Limits) error {
	bare, metadata, ok := exif.StripJPEG(content)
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
	addPicture(doc, config, orientation(exif.Orientation(metadata)), dict, bare)
	return nil
}

func jpegRefusal(err error) error {
	if errors.As(err, new(jpeg.UnsupportedError)) {
		return errUnusualJPEG
	}
	return errDamagedPicture
}
