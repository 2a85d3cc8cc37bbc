package app

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/senderid"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/dnsproof"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/files"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/restricted"
)

// Submission is a tenant's application for a sender ID.
type Submission struct {
	Value           string            `json:"value"`
	Type            string            `json:"type"`
	Category        string            `json:"category"`
	OrgName         string            `json:"registrantOrgName"`
	ContactEmail    string            `json:"registrantContactEmail"`
	ContactMsisdn   string            `json:"registrantContactMsisdn"`
	RequestedDomain string            `json:"requestedDomain"`
	SignatoryID     string            `json:"signatoryVerificationId"`
	KYCDocs         []files.Reference `json:"kycDocs"`
}

// Submit registers an application. A repeat under the same key gets the first reply.
func (a *App) Submit(ctx context.Context, idempotencyKey string, submission Submission) (Record, error) {
	if idempotencyKey == "" {
		return Record{}, apierror.BadRequest("the Idempotency-Key header is required")
	}
	value, err := a.parseValue(submission.Value, submission.Type, "")
	if err != nil {
		return Record{}, err
	}
	applicant, err := submission.applicant(auth.FromContext(ctx).TenantID)
	if err != nil {
		return Record{}, err
	}
	references, err := files.Clean(submission.KYCDocs)
	if err != nil {
		return Record{}, err
	}
	return once(ctx, a, idempotencyKey, "submit", submission, func(complete idempotency.Complete[Record]) error {
		required, err := a.vet(ctx, value, files.DocTypes(references))
		if err != nil {
			return err
		}
		fileIDs, err := a.Files.Resolve(ctx, applicant.TenantID, references)
		if err != nil {
			return err
		}
		return a.Ledger.Write(ctx, func(w *ledger.Writer) error {
			if err := takeValue(ctx, w, value); err != nil {
				return err
			}
			r := registration.Submit(value, applicant, required, w.Now, a.reviewDeadline(w.Now))
			if err := w.Insert(ctx, ledger.Change{Subject: events.SenderSubmitted}, &r); err != nil {
				return err
			}
			if err := attach(ctx, w, r.ID, references, fileIDs); err != nil {
				return err
			}
			return a.completeWith(ctx, w, r, complete)
		})
	})
}

// WithdrawApplication ends the caller's own application, and frees its value.
func (a *App) WithdrawApplication(ctx context.Context, request Ruling) (Record, error) {
	var form input.Form
	reason := form.OptionalText("reason", request.Reason, maxReasonChars)
	if err := form.Err(); err != nil {
		return Record{}, err
	}
	return a.change(ctx, AsOwner, request.Target, func(w *ledger.Writer, r *registration.Registration) (ledger.Change, error) {
		err := r.WithdrawApplication(reason, w.Now)
		return ledger.Change{Subject: events.SenderKYCRejected, Reason: r.LastReason}, err
	})
}

var errNoDocuments = apierror.InvalidField("kycDocs", "must hold at least one document")

func once[Body, Reply any](ctx context.Context, a *App, key, operation string, body Body, work func(idempotency.Complete[Reply]) error) (reply Reply, err error) {
	request := idempotency.Request[Body]{Tenant: auth.FromContext(ctx).TenantID, Key: key, Operation: operation, Body: body}
	if key != "" {
		if request.TenantKey, err = a.Keyring.Key(ctx, request.Tenant); err != nil {
			return reply, err
		}
	}
	return idempotency.Do(ctx, a.Idempotency, request, work)
}

func (a *App) completeWith(ctx context.Context, w *ledger.Writer, r registration.Registration, complete idempotency.Complete[Record]) error {
	record, err := a.recordOf(ctx, w.Queries, AsOwner, r)
	if err != nil {
		return err
	}
	return complete(w.Tx, record)
}

// vet refuses what it can before any document is read, and returns what the value requires.
func (a *App) vet(ctx context.Context, value senderid.Value, docTypes []string) (none registration.Requirements, _ error) {
	if restricted.IsGeneric(value, a.Policy.GenericWords) {
		return none, invalidValue(errors.New("it is made only of generic words, and does not say who is sending")).WithDetail("reason", "generic")
	}
	holders, err := a.Queries.RegistrationsHolding(ctx, []string{value.String()})
	if err != nil {
		return none, err
	}
	for _, holder := range holders {
		if err := new(registration.Registration(holder)).Release(a.Clock.Now()); err != nil {
			return none, err
		}
	}
	rules, err := a.rules(ctx)
	if err != nil {
		return none, err
	}
	required := rules.Requirements(value)
	if missing := registration.Lacking(required.DocTypes, docTypes); len(missing) > 0 {
		return none, apierror.New(http.StatusUnprocessableEntity, "SID_RESTRICTED_REQUIREMENTS_UNMET",
			"%s is a restricted name (%s), and also needs: %s", value, required.Category, strings.Join(missing, ", ")).
			WithDetailList("missingDocTypes", missing).WithDetailList("requiredDocTypes", required.DocTypes).
			WithDetail("requiredVerificationLevel", string(required.Level)).WithDetail("restrictedPatternId", required.PatternID.String())
	}
	if len(docTypes) == 0 {
		return none, errNoDocuments
	}
	return required, nil
}

// takeValue makes sure that nobody holds a value, ending a reservation that has run out.
func takeValue(ctx context.Context, w *ledger.Writer, value senderid.Value) error {
	holders, err := w.RegistrationsHolding(ctx, []string{value.String()})
	if err != nil || len(holders) == 0 {
		return err
	}
	return release(ctx, w, registration.Registration(holders[0]))
}

func release(ctx context.Context, w *ledger.Writer, holder registration.Registration) error {
	released := holder
	if err := released.Release(w.Now); err != nil {
		return err
	}
	return w.Update(ctx, ledger.Change{Subject: events.SenderReleased}, holder, &released)
}

func (s Submission) applicant(tenant uuid.UUID) (registration.Applicant, error) {
	var form input.Form
	applicant := registration.Applicant{
		TenantID: tenant,
		Category: input.OneOf(&form, "category", s.Category, registration.Categories),
		OrgName:  form.Line("registrantOrgName", s.OrgName, maxNameChars),
	}
	applicant.ContactEmail = readContactEmail(&form, s.ContactEmail)
	applicant.ContactMsisdn = readContactMsisdn(&form, s.ContactMsisdn)
	if strings.TrimSpace(s.RequestedDomain) != "" {
		var err error
		if applicant.RequestedDomain, err = dnsproof.Domain(s.RequestedDomain); err != nil {
			form.Fail("requestedDomain", "%v", err)
		}
	}
	if s.SignatoryID != "" {
		applicant.SignatoryID = new(form.UUID("signatoryVerificationId", s.SignatoryID))
	}
	return applicant, form.Err()
}

func invalidValue(reason error) *apierror.Error {
	return apierror.New(http.StatusBadRequest, "SID_VALUE_INVALID", "the value cannot be registered: %v", reason).WithDetail("field", "value")
}
