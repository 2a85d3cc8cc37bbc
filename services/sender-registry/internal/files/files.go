// Package files keeps KYC documents and remediation evidence, encrypted.
package files

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jonboulle/clockwork"
	"github.com/riverqueue/river"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/blobstore"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/watermark"
)

const (
	// MaxBytes is the size limit of any file.
	MaxBytes = 20 << 20
	// UploadLifetime is how long an upload's URL can be used in a submission.
	UploadLifetime = time.Hour
	// discardAfter leaves a margin in which a submission that began in time ends.
	discardAfter = 2 * UploadLifetime
	// storageTimeout is shorter than the routes', which allow for a slow client.
	storageTimeout = 15 * time.Second

	kindKYC      = "KYC"
	kindEvidence = "EVIDENCE"
)

// ErrTooLarge refuses a file over MaxBytes.
var ErrTooLarge = apierror.New(http.StatusRequestEntityTooLarge, "SID_KYC_TOO_LARGE", "a document may have at most %d MiB", MaxBytes>>20)

// Cabinet stores files.
type Cabinet struct {
	Queries *store.Queries
	Blobs   *blobstore.Store
	Keyring *envelope.Keyring
	Stamper *watermark.Stamper
	// Fetcher reaches the outside buckets that tenants may upload to instead.
	Fetcher   *fetch.Fetcher
	PublicURL string
	Authority string
	Clock     clockwork.Clock
	Jobs      *river.Client[pgx.Tx]
	Log       *slog.Logger
}

// Upload is a document that waits to be named in a submission.
type Upload struct {
	SignedURL string    `json:"signedUrl"`
	SHA256Hex string    `json:"sha256Hex"`
	SizeBytes int64     `json:"sizeBytes"`
	MimeType  string    `json:"mimeType"`
	ExpiresAt time.Time `json:"expiresAt"`
	// Problem is why a submission will refuse the document, if it will.
	Problem string `json:"problem,omitempty"`
}

// Upload stores a tenant's document.
func (c *Cabinet) Upload(ctx context.Context, tenant uuid.UUID, content []byte) (Upload, error) {
	file, url, err := c.storeDocument(ctx, tenant, content)
	return Upload{
		SignedURL: url, SHA256Hex: file.Sha256Hex, SizeBytes: file.SizeBytes, MimeType: file.MimeType,
		ExpiresAt: file.CreatedAt.Add(UploadLifetime), Problem: file.Problem,
	}, err
}

func (c *Cabinet) storeDocument(ctx context.Context, tenant uuid.UUID, content []byte) (store.File, string, error) {
	mimeType, known := watermark.MediaType(content)
	if !known {
		return store.File{}, "", apierror.New(http.StatusUnsupportedMediaType, "SID_KYC_UNSUPPORTED_TYPE", "%s", watermark.UnknownType(content))
	}
	file := c.newFile(kindKYC, tenant, mimeType, content)
	// The trial is made here so that a submission need only read its result.
	trial, err := c.Stamper.Check(ctx, content)
	if refused, ok := errors.AsType[*watermark.RefusedError](err); ok {
		file.Problem = refused.Cause
	} else if err != nil {
		return store.File{}, "", apierror.Unavailable("the document checker", err)
	}
	url := fmt.Sprintf("%s/v1/uploads/%s?token=%s", c.PublicURL, file.ID, rand.Text())
	if err := c.put(ctx, file, url, content); err != nil {
		return store.File{}, "", err
	}
	if trial.Slow {
		c.drawLater(ctx, file)
	}
	return file, url, nil
}

// AddEvidence stores a file of any kind, and returns its id and URL. It is
// discarded unless the caller goes on to keep it.
func (c *Cabinet) AddEvidence(ctx context.Context, content []byte) (uuid.UUID, string, error) {
	if len(content) == 0 {
		return uuid.Nil, "", apierror.BadRequest("the body must be the file's bytes")
	}
	file := c.newFile(kindEvidence, envelope.Platform, "application/octet-stream", content)
	url := fmt.Sprintf("%s/v1/admin/evidence/%s", c.PublicURL, file.ID)
	return file.ID, url, c.put(ctx, file, url, content)
}

// EvidenceAt returns the id of the evidence that a URL was handed out for.
func (c *Cabinet) EvidenceAt(ctx context.Context, url string) (id uuid.UUID, found bool, err error) {
	file, err := c.Queries.FileByURL(ctx, store.FileByURLParams{URLHash: Hash(url), Kind: kindEvidence, TenantID: envelope.Platform})
	if postgres.IsNoRows(err) {
		return uuid.Nil, false, nil
	}
	return file.ID, err == nil, err
}

// Evidence returns a piece of evidence. It never returns a KYC document.
func (c *Cabinet) Evidence(ctx context.Context, id uuid.UUID) ([]byte, error) {
	file, err := c.Queries.FileGet(ctx, id)
	if postgres.IsNoRows(err) || err == nil && file.Kind != kindEvidence {
		return nil, apierror.NotFound("evidence")
	}
	if err != nil {
		return nil, err
	}
	return c.read(ctx, file)
}

// Stamped returns a KYC document as a watermarked PDF, the only form in which one
// ever leaves the cabinet.
func (c *Cabinet) Stamped(ctx context.Context, id uuid.UUID, viewer string) ([]byte, error) {
	file, err := c.Queries.FileGet(ctx, id)
	if err != nil {
		return nil, err
	}
	mark := watermark.Mark{Authority: c.Authority, Viewer: viewer, At: c.Clock.Now()}
	if stamped, err := c.stampKeptPages(ctx, file, mark); !errors.Is(err, errNoPagesKept) {
		return stamped, err
	}
	content, err := c.read(ctx, file)
	if err != nil {
		return nil, err
	}
	stamped, outcome, err := c.Stamper.Stamp(ctx, content, mark)
	if outcome.Slow {
		c.drawLater(ctx, file)
	}
	c.reportProblem(ctx, file, outcome)
	if errors.Is(err, watermark.ErrNeedsDrawing) {
		return nil, errBeingDrawn
	}
	if err != nil {
		return nil, apierror.Unavailable("the watermarker", err)
	}
	return stamped, nil
}

// Sweep deletes the files that nothing came to refer to, and their drawn pages.
func (c *Cabinet) Sweep(ctx context.Context) error {
	if err := c.sweepFiles(ctx); err != nil {
		return err
	}
	return c.sweepDrawings(ctx)
}

func (c *Cabinet) sweepFiles(ctx context.Context) error {
	for {
		due, err := c.Queries.FilesToDiscard(ctx, c.Clock.Now())
		if err != nil || len(due) == 0 {
			return err
		}
		for _, file := range due {
			if err := c.Blobs.Delete(ctx, blobKey(file)); err != nil {
				return err
			}
			if err := c.Queries.FileDelete(ctx, file.ID); err != nil {
				return err
			}
		}
	}
}

// Hash is how a URL or token is kept: enough to recognise it, not to use it.
func Hash(secret string) []byte {
	hash := sha256.Sum256([]byte(strings.TrimSpace(secret)))
	return hash[:]
}

func (c *Cabinet) newFile(kind string, tenant uuid.UUID, mimeType string, content []byte) store.File {
	now := c.Clock.Now().UTC()
	return store.File{
		ID: uuid.Must(uuid.NewV7()), Kind: kind, TenantID: tenant, MimeType: mimeType,
		Sha256Hex: sha256Hex(content), SizeBytes: int64(len(content)), CreatedAt: now, DiscardAfter: new(now.Add(discardAfter)),
	}
}

// put leaves the row behind when the blob's write fails, since the write may yet
// have happened. Its URL is never given out, and Sweep removes both.
func (c *Cabinet) put(ctx context.Context, file store.File, url string, content []byte) error {
	key, err := c.Keyring.Key(ctx, file.TenantID)
	if err != nil {
		return err
	}
	sealed, err := key.Seal(blobKey(file), content)
	if err != nil {
		return err
	}
	file.URLHash = Hash(url)
	if err := c.Queries.FileInsert(ctx, store.FileInsertParams(file)); err != nil {
		return err
	}
	return c.putBlob(ctx, blobKey(file), sealed)
}

func (c *Cabinet) putBlob(ctx context.Context, name string, sealed []byte) error {
	ctx, cancel := context.WithTimeout(ctx, storageTimeout)
	defer cancel()
	return c.Blobs.Put(ctx, name, bytes.NewReader(sealed))
}

func (c *Cabinet) read(ctx context.Context, file store.File) ([]byte, error) {
	return c.readBlob(ctx, file.TenantID, blobKey(file))
}

func (c *Cabinet) readBlob(ctx context.Context, tenant uuid.UUID, name string) ([]byte, error) {
	key, err := c.Keyring.Key(ctx, tenant)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, storageTimeout)
	defer cancel()
	sealed, err := c.Blobs.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	return key.Open(name, sealed)
}

func blobKey(file store.File) string {
	return fmt.Sprintf("%s/%s/%s", strings.ToLower(file.Kind), file.TenantID, file.ID)
}

func sha256Hex(content []byte) string {
	hash := sha256.Sum256(content)
	return hex.EncodeToString(hash[:])
}
