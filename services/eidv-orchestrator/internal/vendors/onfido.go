package vendors

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/photo"
)

const (
	// Onfido refuses a smaller file, however good its picture.
	minDocumentBytes, minSelfieBytes = 2 << 10, 32 << 10

	// Polling slows down, since an account has 400 requests a minute.
	firstPoll, slowestPoll = 100 * time.Millisecond, 750 * time.Millisecond
)

var (
	onfidoCountries = map[kyc.Jurisdiction]string{kyc.NZ: "NZL", kyc.AU: "AUS"}
	onfidoTypes     = map[kyc.DocumentType]string{kyc.Passport: "passport", kyc.Licence: "driving_licence", kyc.NationalID: "national_identity_card"}
)

// Onfido is one account in one region of Onfido's API, v3.6.
type Onfido struct{ wire wire }

// NewOnfido returns the adapter.
func NewOnfido(client *http.Client, endpoint Endpoint) *Onfido {
	return &Onfido{wire{client, endpoint.URL, "Authorization", "Token token=" + endpoint.Token.Reveal()}}
}

type onfidoApplicant struct {
	FirstName string   `json:"first_name"`
	LastName  string   `json:"last_name"`
	DOB       kyc.Date `json:"dob"`
	Location  struct {
		Country string `json:"country_of_residence"`
	} `json:"location"`
}

type onfidoCheck struct {
	ApplicantID string   `json:"applicant_id"`
	ReportNames []string `json:"report_names"`
	DocumentIDs []string `json:"document_ids"`
}

type onfidoObject struct {
	ID string `json:"id"`
}

// Examine runs an applicant's whole sequence, and polls until ctx's deadline.
func (o *Onfido) Examine(ctx context.Context, q Question) (answer Answer[kyc.Biometrics], err error) {
	customer := q.Customer
	details := onfidoApplicant{
		FirstName: onfidoName(strings.TrimSpace(givenName(customer) + " " + customer.MiddleName)),
		LastName:  onfidoName(customer.LastName),
		DOB:       customer.DateOfBirth,
	}
	details.Location.Country = onfidoCountries[q.Jurisdiction]
	applicant, err := created(postJSON[onfidoObject](ctx, o.wire, "/applicants", details))
	if err != nil {
		return answer, err
	}

	var document string
	uploads, uploadCtx := errgroup.WithContext(ctx)
	uploads.Go(func() (err error) {
		document, err = o.upload(uploadCtx, "/documents", photo.Pad(q.DocumentImage, minDocumentBytes), map[string]string{
			"applicant_id": applicant, "type": onfidoTypes[q.Document.Type], "issuing_country": onfidoCountries[q.Jurisdiction], "side": "front",
		})
		return err
	})
	uploads.Go(func() error {
		// A selfie without a face should fail its report, not look like an outage.
		_, err := o.upload(uploadCtx, "/live_photos", photo.Pad(q.Selfie, minSelfieBytes), map[string]string{
			"applicant_id": applicant, "advanced_validation": "false",
		})
		return err
	})
	if err := uploads.Wait(); err != nil {
		return answer, err
	}

	check := onfidoCheck{ApplicantID: applicant, ReportNames: onfidoReportNames, DocumentIDs: []string{document}}
	if answer.Ref, err = created(postJSON[onfidoObject](ctx, o.wire, "/checks", check)); err != nil {
		return answer, err
	}
	answer.Finding, err = o.await(ctx, answer.Ref, q.Claim)
	return answer, err
}

// await reads the reports themselves, which saves asking for the check first. It
// outlasts a poll that fails: starting again would pay for a second check.
func (o *Onfido) await(ctx context.Context, check string, claim kyc.Claim) (found kyc.Biometrics, err error) {
	settled := false
	for pause := firstPoll; !settled && err == nil && pauseBeforePoll(ctx, pause); pause = min(pause*3/2, slowestPoll) {
		reply, failure := send[onfidoReports](ctx, o.wire, http.MethodGet, "/reports?check_id="+url.QueryEscape(check), "", nil)
		if failure == nil {
			found, settled = reply.findings(claim)
		} else if !errors.Is(failure, ErrUnavailable) {
			err = failure
		}
	}
	switch {
	case found.Conclusive():
		// A finding against the customer stands, however the polling ended.
		return found, nil
	case err != nil:
		return found, err
	case !settled:
		return found, fmt.Errorf("%w: check %s is unfinished: %w", ErrUnusable, check, context.DeadlineExceeded)
	}
	return found, fmt.Errorf("%w: check %s has a report with no result", ErrUnusable, check)
}

// pauseBeforePoll gives up just short of the deadline, while what has been found
// so far can still be used.
func pauseBeforePoll(ctx context.Context, pause time.Duration) bool {
	if deadline, ok := ctx.Deadline(); ok {
		if pause = min(pause, time.Until(deadline)-2*firstPoll); pause <= 0 {
			return false
		}
	}
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}

func (o *Onfido) upload(ctx context.Context, path string, jpeg []byte, fields map[string]string) (string, error) {
	// A buffer takes any write.
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	for name, value := range fields {
		_ = form.WriteField(name, value)
	}
	file, _ := form.CreatePart(textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition("file", "image.jpg")}, "Content-Type": {"image/jpeg"},
	})
	_, _ = file.Write(jpeg)
	_ = form.Close()
	return created(send[onfidoObject](ctx, o.wire, http.MethodPost, path, form.FormDataContentType(), body.Bytes()))
}

func created(object onfidoObject, err error) (string, error) {
	if err == nil && reference(object.ID) == "" {
		err = fmt.Errorf("%w: a reply has no id", ErrUnusable)
	}
	return reference(object.ID), err
}

// onfidoName drops the characters that Onfido refuses in a name.
func onfidoName(name string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(`!#$%*=<>;{}"`, r) {
			return -1
		}
		return r
	}, name)
}
