package watermark

import (
	"context"
	"errors"

	"github.com/bonafide-trust/bonafide/internal/picture"
)

// pictures is a picture file. A TIFF may have several pages.
type pictures []picture.Page

func openPictures(content []byte) (pictures, error) {
	pages, err := picture.Open(content)
	return pages, pictureRefusal(err)
}

func (p pictures) pageCount() int { return len(p) }

func (p pictures) try(ctx context.Context, drew func()) error {
	for _, page := range p[:min(len(p), trialPages)] {
		if err := page.Check(ctx); err != nil {
			return pictureRefusal(err)
		}
		drew()
	}
	return nil
}

func (p pictures) draw(ctx context.Context, index int) (sheet, error) {
	place := layOutPicture(p[index].Size(), dotsPerInch(len(p)))
	pixels, err := p[index].Draw(ctx, place.frame)
	if err != nil {
		return sheet{}, pictureRefusal(err)
	}
	return place.sheet(pixels), nil
}

func pictureRefusal(err error) error {
	if refused, ok := errors.AsType[*picture.RefusedError](err); ok {
		return &RefusedError{Cause: refused.Error()}
	}
	return err
}
