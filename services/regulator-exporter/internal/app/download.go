package app

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/regulator-exporter/internal/store"
)

var (
	errNotSigned = apierror.New(http.StatusConflict, "EXPORT_NOT_READY", "the export is not signed yet").WithRetryAfter(time.Second)
	errAltered   = errors.New("the file in storage is not the one that was signed")
)

// Download is a file to send. Its receiver closes Content.
type Download struct {
	Name, ContentType string
	Size              int64
	Content           io.ReadCloser
}

// File returns a signed export's bytes.
func (a *App) File(ctx context.Context, id uuid.UUID) (Download, error) {
	export, err := a.findSigned(ctx, id)
	if err != nil {
		return Download{}, err
	}
	content, err := a.open(ctx, export)
	return Download{Name: fileName(export), ContentType: export.Format.ContentType(), Size: export.SizeBytes, Content: content}, err
}

// Signature returns an export's signature, in DER.
func (a *App) Signature(ctx context.Context, id uuid.UUID) (Download, error) {
	export, err := a.findSigned(ctx, id)
	return Download{
		Name: fileName(export) + signatureExtension, ContentType: "application/octet-stream",
		Size: int64(len(export.Signature)), Content: io.NopCloser(bytes.NewReader(export.Signature)),
	}, err
}

func (a *App) findSigned(ctx context.Context, id uuid.UUID) (store.Export, error) {
	export, err := find(ctx, a.Queries, id)
	if err == nil && export.State == stateQueued {
		err = errNotSigned
	}
	return export, err
}

// open reads an export from storage. If it has been altered there, the reader
// fails before it has given all of it.
func (a *App) open(ctx context.Context, export store.Export) (io.ReadCloser, error) {
	stored, err := a.Blobs.Reader(ctx, export.BlobKey)
	if err != nil {
		return nil, err
	}
	return &checkedReader{ReadCloser: stored, left: export.SizeBytes, digest: sha256.New(), want: export.Sha256}, nil
}

type checkedReader struct {
	io.ReadCloser
	left   int64
	digest hash.Hash
	want   []byte
}

func (c *checkedReader) Read(p []byte) (int, error) {
	n, err := c.ReadCloser.Read(p)
	c.digest.Write(p[:n])
	c.left -= int64(n)
	if (c.left <= 0 || errors.Is(err, io.EOF)) && !bytes.Equal(c.digest.Sum(nil), c.want) {
		return 0, errAltered
	}
	return n, err
}
