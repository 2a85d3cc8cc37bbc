package app

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// MaxImageBytes bounds one image, decoded.
const MaxImageBytes = 5 << 20

// Image is a JPEG, PNG, WebP or TIFF, given in one of two ways.
type Image struct {
	Base64 string `json:"base64,omitempty"`
	URL    string `json:"url,omitempty"`
	// HeldBytes stands in a dead letter for the image itself.
	HeldBytes int `json:"heldBytes,omitempty"`
}

// loadImages puts a request's images, if its topic has any, in the query.
func (a *App) loadImages(ctx context.Context, request Request, query *provider.Query) (err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchBudget)
	defer cancel()
	switch query.Topic {
	case country.Liveness:
		query.Selfie, err = a.loadImage(ctx, "image", request.Image)
	case country.FaceMatch:
		if query.Selfie, err = a.loadImage(ctx, "selfie", request.Selfie); err == nil {
			query.Reference, err = a.loadImage(ctx, "reference", request.Reference)
		}
	}
	return err
}

func (a *App) loadImage(ctx context.Context, field string, image *Image) (content []byte, err error) {
	switch {
	case image == nil || (image.Base64 == "") == (image.URL == ""):
		return nil, apierror.InvalidField(field, "must have either base64 or url")
	case image.Base64 != "":
		var form input.Form
		content = form.Base64(field+".base64", image.Base64)
		err = form.Err()
	default:
		content, err = a.Fetcher.Get(ctx, strings.TrimSpace(image.URL), MaxImageBytes)
	}
	switch {
	case errors.Is(err, fetch.ErrTooLarge) || len(content) > MaxImageBytes:
		return nil, apierror.New(http.StatusRequestEntityTooLarge, apierror.CodePayloadTooLarge,
			"%s is over the limit of %d MiB", field, MaxImageBytes>>20).WithDetail("field", field)
	case errors.Is(err, fetch.ErrOriginNotAllowed) || errors.Is(err, fetch.ErrRefused):
		return nil, apierror.InvalidField(field+".url", "cannot be used: %v", err)
	case err != nil:
		return nil, err
	}
	return a.Pictures.JPEGOrPNG(ctx, field, content)
}
