package picture

import (
	"bytes"
	"context"
	"image"
	"image/png"

	"github.com/bonafide-trust/bonafide/pkg/exif"
)

func openPNG(content []byte) ([]Page, error) {
	config, err := png.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return nil, errDamaged
	}
	const depthAt, interlaceAt = 24, 28 // Both are in the header, which has just been read.
	// A chunk after the header can add transparency, so every pixel may take four samples.
	memory := 4 * max(1, int(content[depthAt])/8)
	if content[interlaceAt] != 0 {
		memory *= 2
	}
	return []Page{{
		stored:        image.Pt(config.Width, config.Height),
		orientation:   exif.Orientation(exif.FromPNG(content)),
		bytesPerPixel: memory,
		decode: func(ctx context.Context) (image.Image, error) {
			pixels, err := png.Decode(untilDone(ctx, content))
			if err != nil {
				return nil, errDamaged
			}
			return pixels, nil
		},
	}}, nil
}
