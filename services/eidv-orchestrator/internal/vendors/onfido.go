package vendors

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/photo"
)

// Onfido refuses a smaller file, however good its picture.
const minDocumentBytes, minSelfieBytes = 2 << 10, 32 << 10

var (
	onfidoCountries = map[kyc.Jurisdiction]string{kyc.NZ: "NZL", kyc.AU: "AUS"}
	onfidoTypes     = map[kyc.DocumentType]string{
		kyc.Passport: "passport", kyc.Licence: "driving_licence", kyc.NationalID: "national_identity_card",
	}
)

// Onfido is one account in one region of Onfido's API, v3.6.
type Onfido struct{ wire wire }

// NewOnfido returns the adapter.
func NewOnfido(client *http.Client, endpoint Endpoint) *Onfido {
	return &Onfido{wire{client, endpoint.URL, "Authorization", "Token token=" + endpoint.Token.Reveal()}}
}

// Order is what one account has been asked for one submission. Onfido bills each check
// and not the reading of it, so an order is kept until the submission is decided.
type Order struct {
	// Applicant is set just before the check is asked for, so that a check whose reply
	// was lost can be found.
	Applicant string     `json:"applicant,omitempty"`
	Check     string     `json:"check,omitempty"`
	State     OrderState `json:"state,omitempty"`
}

// OrderState is empty until Onfido has accepted the check.
type OrderState string

// The states of an accepted check.
const (
	Unfinished OrderState = "unfinished"
	Finished   OrderState = "finished"
	// Void means that it ended without a result, or that Onfido no longer has it.
	Void OrderState = "void"
)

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

// Place buys a check, unless an earlier call with the same order already has.
func (o *Onfido) Place(ctx context.Context, q Question, order *Order) error {
	check, err := o.findCheck(ctx, order.Applicant)
	if err == nil && check == "" {
		check, err = o.buyCheck(ctx, q, order)
	}
	if err == nil {
		order.Check, order.State = check, Unfinished
	}
	return err
}

// findCheck returns "" if the applicant has no check.
func (o *Onfido) findCheck(ctx context.Context, applicant string) (string, error) {
	if applicant == "" {
		return "", nil
	}
	type checks struct {
		Checks []onfidoObject `json:"checks"`
	}
	reply, err := send[checks](ctx, o.wire, http.MethodGet, "/checks?applicant_id="+url.QueryEscape(applicant), "", nil)
	switch {
	case isGone(err), err == nil && len(reply.Checks) == 0:
		return "", nil
	case err != nil:
		return "", notTheCustomers(err)
	}
	return created(reply.Checks[0], nil)
}

func (o *Onfido) buyCheck(ctx context.Context, q Question, order *Order) (string, error) {
	customer := q.Customer
	details := onfidoApplicant{
		FirstName: onfidoName(strings.TrimSpace(givenName(customer) + " " + customer.MiddleName)),
		LastName:  onfidoName(customer.LastName),
		DOB:       customer.DateOfBirth,
	}
	details.Location.Country = onfidoCountries[q.Jurisdiction]
	applicant, err := created(postJSON[onfidoObject](ctx, o.wire, "/applicants", details))
	if err != nil {
		return "", err
	}
	documents, err := o.uploadImages(ctx, q, applicant)
	if err != nil {
		return "", err
	}
	order.Applicant = applicant
	request := onfidoCheck{ApplicantID: applicant, ReportNames: onfidoReportNames, DocumentIDs: documents}
	check, err := created(postJSON[onfidoObject](ctx, o.wire, "/checks", request))
	return check, notTheCustomers(err)
}

// uploadImages returns the ids of the document's sides.
func (o *Onfido) uploadImages(ctx context.Context, q Question, applicant string) ([]string, error) {
	type side struct {
		name  string
		image []byte
	}
	sides := []side{{"front", q.DocumentImage}}
	if q.DocumentBack != nil {
		sides = append(sides, side{"back", q.DocumentBack})
	}
	ids := make([]string, len(sides))
	uploads, ctx := errgroup.WithContext(ctx)
	for i, side := range sides {
		uploads.Go(func() (err error) {
			ids[i], err = o.upload(ctx, "/documents", photo.Pad(side.image, minDocumentBytes), map[string]string{
				"applicant_id": applicant, "type": onfidoTypes[q.Document.Type], "issuing_country": onfidoCountries[q.Jurisdiction], "side": side.name,
			})
			return err
		})
	}
	uploads.Go(func() error {
		// A selfie without a face should fail its report, not look like an outage.
		_, err := o.upload(ctx, "/live_photos", photo.Pad(q.Selfie, minSelfieBytes), map[string]string{
			"applicant_id": applicant, "advanced_validation": "false",
		})
		return err
	})
	return ids, uploads.Wait()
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

// created returns the id of what a request made. Of Onfido's refusals, only a validation
// error is about the customer. The others, such as missing billing details, are ours.
func created(object onfidoObject, err error) (string, error) {
	if kind := onfidoErrorType(err); kind != "" && kind != "validation_error" {
		return "", notTheCustomers(err)
	}
	if err == nil && reference(object.ID) == "" {
		err = fmt.Errorf("%w: a reply has no id", ErrUnusable)
	}
	return reference(object.ID), err
}

// notTheCustomers turns a refusal into a fault of our account or our request.
func notTheCustomers(err error) error {
	if !errors.Is(err, ErrRefused) {
		return err
	}
	return fmt.Errorf("%w: check the account and its reports: %s %s", ErrUnusable, err.Error(), onfidoErrorType(err))
}

// onfidoErrorType returns "" unless the error is a reply of Onfido's own shape.
func onfidoErrorType(err error) string {
	var body struct {
		Error struct {
			Type string `json:"type"`
		} `json:"error"`
	}
	if reply, ok := errors.AsType[replyError](err); !ok || json.Unmarshal(reply.body, &body) != nil {
		return ""
	}
	return onfidoWord.FindString(body.Error.Type)
}

func isGone(err error) bool {
	return errors.Is(err, statusError(http.StatusNotFound)) || errors.Is(err, statusError(http.StatusGone))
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
