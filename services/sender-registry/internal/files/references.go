package files

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/fetch"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// MaxDocuments is the most that one registration holds.
const MaxDocuments = 10

// ErrTooMany refuses more than MaxDocuments.
var ErrTooMany = apierror.New(http.StatusRequestEntityTooLarge, "SID_KYC_TOO_LARGE", "a registration holds at most %d documents", MaxDocuments)

// Reference is a tenant's pointer to a document. The hash is what binds it; the
// type is judged by the content, whatever MimeType says.
type Reference struct {
	DocType   string `json:"docType"`
	SignedURL string `json:"signedUrl"`
	SHA256Hex string `json:"sha256Hex"`
	SizeBytes int64  `json:"sizeBytes"`
	MimeType  string `json:"mimeType"`
}

// Clean checks references without fetching anything.
func Clean(references []Reference) ([]Reference, error) {
	if len(references) > MaxDocuments {
		return nil, ErrTooMany
	}
	var form input.Form
	cleaned := make([]Reference, len(references))
	for i, given := range references {
		if given.SizeBytes > MaxBytes {
			return nil, ErrTooLarge.WithDetail("field", field(i, "sizeBytes"))
		}
		cleaned[i] = Reference{
			DocType:   input.OneOf(&form, field(i, "docType"), given.DocType, registration.DocTypes),
			SignedURL: form.Text(field(i, "signedUrl"), given.SignedURL, 4096),
			SHA256Hex: strings.ToLower(strings.TrimSpace(given.SHA256Hex)),
			SizeBytes: given.SizeBytes,
		}
		if hash, err := hex.DecodeString(cleaned[i].SHA256Hex); err != nil || len(hash) != 32 {
			form.Fail(field(i, "sha256Hex"), "must be the file's SHA-256, as 64 hex digits")
		}
	}
	return cleaned, form.Err()
}

// DocTypes returns the type of each reference.
func DocTypes(references []Reference) []string {
	docTypes := make([]string, len(references))
	for i, reference := range references {
		docTypes[i] = reference.DocType
	}
	return docTypes
}

// Resolve returns the stored file behind each cleaned reference, having checked
// that it is whole, is what the tenant meant, and can be watermarked.
func (c *Cabinet) Resolve(ctx context.Context, tenant uuid.UUID, references []Reference) ([]uuid.UUID, error) {
	ids := make([]uuid.UUID, len(references))
	for i, reference := range references {
		file, content, err := c.locate(ctx, tenant, i, reference)
		switch {
		case err != nil:
			return nil, err
		case sha256Hex(content) != reference.SHA256Hex:
			return nil, refusal("SID_KYC_HASH_MISMATCH", field(i, "sha256Hex"), "is not the SHA-256 of the document")
		case reference.SizeBytes != 0 && reference.SizeBytes != file.SizeBytes:
			return nil, refusal("SID_KYC_HASH_MISMATCH", field(i, "sizeBytes"), fmt.Sprintf("is not the document's size, %d", file.SizeBytes))
		case file.Problem != "":
			return nil, refusal("SID_KYC_UNREADABLE", fmt.Sprintf("kycDocs[%d]", i), "cannot be used: "+file.Problem)
		}
		ids[i] = file.ID
	}
	return ids, nil
}

func (c *Cabinet) locate(ctx context.Context, tenant uuid.UUID, i int, reference Reference) (store.File, []byte, error) {
	const code = "SID_KYC_URL_INVALID"
	file, err := c.Queries.FileByURL(ctx, store.FileByURLParams{URLHash: Hash(reference.SignedURL), Kind: kindKYC, TenantID: tenant})
	switch {
	case err == nil && !c.Clock.Now().Before(file.CreatedAt.Add(UploadLifetime)):
		return file, nil, refusal(code, field(i, "signedUrl"), "has expired; upload the document again")
	case err == nil:
		content, err := c.read(ctx, file)
		return file, content, err
	case !postgres.IsNoRows(err):
		return file, nil, err
	}

	content, err := c.Fetcher.Get(ctx, reference.SignedURL, MaxBytes)
	switch {
	case errors.Is(err, fetch.ErrOriginNotAllowed):
		return file, nil, refusal(code, field(i, "signedUrl"), "is neither one of your uploads from the last hour nor at an origin that this registry fetches from")
	case errors.Is(err, fetch.ErrTooLarge):
		return file, nil, ErrTooLarge.WithDetail("field", field(i, "signedUrl"))
	case errors.Is(err, fetch.ErrRefused):
		return file, nil, refusal(code, field(i, "signedUrl"), "cannot be fetched: "+err.Error())
	case err != nil:
		return file, nil, err
	}
	file, _, err = c.storeDocument(ctx, tenant, content)
	return file, content, err
}

func field(i int, name string) string { return fmt.Sprintf("kycDocs[%d].%s", i, name) }

func refusal(code, field, problem string) error {
	return apierror.New(http.StatusUnprocessableEntity, code, "%s %s", field, problem).WithDetail("field", field)
}
