package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"mime/multipart"
	"net/http"
	"net/url"
	"time"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/console/internal/platform"
)

const (
	maxFileBytes = 20 << 20
	// maxParts and maxTextBytes bound the rest of a form that has files.
	maxParts     = 64
	maxTextBytes = 64 << 10
)

// withFiles has room for a document of each type. A request holds one in memory at a time.
var withFiles = rest.Limits{BodyBytes: 128 << 20, Timeout: 10 * time.Minute, InFlight: 32}

// attachment is a file that the API has taken. It stands in its field's place, as
// JSON, so that a form that fails need not be given its files again.
type attachment struct {
	Name      string `json:"name"`
	SignedURL string `json:"signedUrl,omitempty"`
	SHA256Hex string `json:"sha256Hex,omitempty"`
	URL       string `json:"url,omitempty"`
	Problem   string `json:"problem,omitempty"`
}

func attachmentOf(value string) (file attachment) {
	_ = json.Unmarshal([]byte(value), &file)
	return file
}

// readForm fills v.posted with all that it can, also when it fails.
func (v *visit) readForm(uploadTo string) error {
	v.posted = url.Values{}
	parts, err := v.r.MultipartReader()
	if errors.Is(err, http.ErrNotMultipart) {
		v.r.Body = http.MaxBytesReader(v.w, v.r.Body, rest.DefaultBodyBytes)
		err = v.r.ParseForm()
		v.posted = v.r.PostForm
		return unreadable(err)
	} else if err != nil {
		return unreadable(err)
	}

	// Files go straight on to the API: a temporary file would hold them unencrypted.
	var refused error
	for range maxParts {
		part, err := parts.NextPart()
		switch {
		case errors.Is(err, io.EOF):
			return refused
		case err != nil:
			return cmp.Or(refused, unreadable(err))
		case part.FileName() == "":
			text, err := io.ReadAll(http.MaxBytesReader(nil, part, maxTextBytes))
			if err != nil {
				return unreadable(err)
			}
			// A file field that was left alone comes as empty text.
			if len(text) > 0 {
				v.posted.Add(part.FormName(), string(text))
			}
		case uploadTo == "" || v.checkCSRF() != nil:
			return errForged
		default:
			refused = cmp.Or(refused, v.upload(uploadTo, part))
		}
	}
	return apierror.BadRequest("the form has too many fields")
}

func (v *visit) upload(route string, part *multipart.Part) error {
	field := part.FormName()
	v.posted.Del(field)
	content, err := io.ReadAll(io.LimitReader(part, maxFileBytes+1))
	if err != nil {
		return unreadable(err)
	}
	if len(content) > maxFileBytes {
		return refuse(field, "%s is larger than %d MiB", part.FileName(), maxFileBytes>>20)
	}
	file, err := apiclient.Upload[attachment](v.ctx(), v.api, route, content)
	if err != nil {
		return platform.Failure(err).WithDetail("field", field)
	}
	if file.Problem != "" {
		return refuse(field, "%s cannot be used: %s", part.FileName(), file.Problem)
	}
	file.Name = part.FileName()
	encoded, err := json.Marshal(file)
	v.posted.Set(field, string(encoded))
	return err
}

func unreadable(err error) error {
	if err == nil {
		return nil
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return apierror.New(http.StatusRequestEntityTooLarge, apierror.CodePayloadTooLarge, "the form is too large; a file may have %d MiB", maxFileBytes>>20)
	}
	return apierror.BadRequest("the form did not arrive whole; send it again").WithCause(err)
}
