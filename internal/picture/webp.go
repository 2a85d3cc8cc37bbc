package picture

import (
	"bytes"
	"context"
	"image"
	"io"

	"golang.org/x/image/riff"
	"golang.org/x/image/webp"

	"github.com/bonafide-trust/bonafide/pkg/exif"
)

var errAnimated = refusal("is an animated WebP; send a still picture, as JPEG")

func openWebP(content []byte) ([]Page, error) {
	config, err := webp.DecodeConfig(bytes.NewReader(content))
	if err != nil {
		return nil, errDamaged
	}
	if _, animated := webpChunk(content, "ANIM"); animated {
		return nil, errAnimated
	}
	metadata, _ := webpChunk(content, "EXIF")
	return []Page{{
		stored: image.Pt(config.Width, config.Height),
		// Some programs keep the label that the block has in a JPEG.
		orientation:   exif.Orientation(bytes.TrimPrefix(metadata, []byte("Exif\x00\x00"))),
		bytesPerPixel: 7,
		decode:        func(ctx context.Context) (image.Image, error) { return decodeWebP(ctx, content) },
	}}, nil
}

func webpChunk(content []byte, name string) (data []byte, found bool) {
	_, chunks, err := riff.NewReader(bytes.NewReader(content))
	if err != nil {
		return nil, false
	}
	for {
		id, _, chunk, err := chunks.Next()
		if err != nil {
			return nil, false
		}
		if string(id[:]) == name {
			data, err = io.ReadAll(chunk)
			return data, err == nil
		}
	}
}

func decodeWebP(ctx context.Context, content []byte) (image.Image, error) {
	pixels, err := webp.Decode(untilDone(ctx, content))
	if err != nil {
		return nil, errDamaged
	}
	switch lossy := pixels.(type) {
	case *image.YCbCr:
		widenRange(lossy)
	case *image.NYCbCrA:
		widenRange(&lossy.YCbCr)
	}
	return pixels, nil
}

// widenRange corrects the samples of a lossy WebP. They have video's range, with black
// at 16 and white at 235, but package image takes them to run from 0 to 255.
func widenRange(pixels *image.YCbCr) {
	var luma, chroma [256]byte
	for i := range 256 {
		luma[i] = byte(min(max(float64(i-16)*255/219+0.5, 0), 255))
		chroma[i] = byte(min(max(float64(i-128)*255/224+128.5, 0), 255))
	}
	for i, sample := range pixels.Y {
		pixels.Y[i] = luma[sample]
	}
	for i := range pixels.Cb {
		pixels.Cb[i] = chroma[pixels.Cb[i]]
		pixels.Cr[i] = chroma[pixels.Cr[i]]
	}
}
