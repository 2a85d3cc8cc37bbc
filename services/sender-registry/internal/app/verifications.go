package app

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/otp"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

// Verification is a verification as the API shows it.
type Verification struct {
	registration.Verification
	RecordType        string `json:"recordType,omitempty"`
	AttemptsRemaining *int32 `json:"attemptsRemaining,omitempty"`
	// PrimaryReviewer is Reviewer, where the method takes two.
	PrimaryReviewer string `json:"primaryReviewerUserId,omitempty"`
}

// VerificationRef names a verification of a registration.
type VerificationRef struct {
	RegistrationID uuid.UUID `json:"-"`
	ID             uuid.UUID `json:"-"`
}

// NewVerification is a tenant's choice of proof.
type NewVerification struct {
	Method string `json:"method"`
	// Domain defaults to the registration's requestedDomain.
	Domain string `json:"domain"`
}

// documentsFor is what a reviewer must have to look at.
var documentsFor = map[registration.Method][]string{
	registration.MethodDocument:  {registration.DocCommercialLicence, registration.DocNationalID},
	registration.MethodNotarised: {registration.DocNotarisedAuthority},
}

// StartVerification opens a verification. It replaces an open one by the same
// method, unless that waits on reviewers: then that one is returned.
func (a *App) StartVerification(ctx context.Context, idempotencyKey string, id uuid.UUID, request NewVerification) (Verification, error) {
	return once(ctx, a, idempotencyKey, "verify "+id.String(), request, func(complete idempotency.Complete[Verification]) error {
		r, err := find(ctx, a.Queries, AsOwner, id)
		if err != nil {
			return err
		}
		v, err := a.prepareVerification(ctx, r, request)
		if err != nil {
			return err
		}
		return a.Ledger.Write(ctx, func(w *ledger.Writer) error {
			current, err := w.RegistrationGet(ctx, id)
			if err != nil {
				return err
			}
			if v.Method == registration.MethodOTP && current.ContactMsisdn != r.ContactMsisdn {
				return apierror.New(http.StatusConflict, "SID_INVALID_STATE",
					"the contact number changed while the code was sent; ask for another")
			}
			opened, err := openVerification(ctx, w, v)
			if err != nil {
				return err
			}
			return complete(w.Tx, a.show(AsOwner, opened))
		})
	})
}

// prepareVerification does what must not wait within a write, such as sending an SMS.
func (a *App) prepareVerification(
	ctx context.Context, r registration.Registration, request NewVerification,
) (v registration.Verification, err error) {
	var form input.Form
	v = registration.Verification{
		ID: uuid.Must(uuid.NewV7()), RegistrationID: r.ID, State: registration.Pending, CreatedAt: a.Clock.Now().UTC(),
		Method: input.OneOf(&form, "method", request.Method, registration.Methods),
	}
	if err := cmp.Or(form.Err(), r.CheckProvable()); err != nil {
		return v, err
	}
	switch v.Method {
	case registration.MethodOTP:
		err = a.sendCode(ctx, &r, &v)
	case registration.MethodDomainDNS:
		err = a.setDNSChallenge(&r, &v, request.Domain)
	default:
		err = a.requireDocuments(ctx, r.ID, v.Method)
	}
	return v, err
}

func openVerification(ctx context.Context, w *ledger.Writer, v registration.Verification) (registration.Verification, error) {
	row, err := w.VerificationOpen(ctx, store.VerificationOpenParams{RegistrationID: v.RegistrationID, Method: v.Method})
	open := registration.Verification(row)
	switch {
	case err == nil && v.State == registration.Pending:
		return open, nil
	case err == nil:
		open.End(registration.Expired, "superseded", w.Now)
		if err := saveVerification(ctx, w, open); err != nil {
			return v, err
		}
	case !postgres.IsNoRows(err):
		return v, err
	}
	auditVerification(w, "verification_started", v)
	return v, w.VerificationInsert(ctx, store.VerificationInsertParams(v))
}

func (a *App) requireDocuments(ctx context.Context, id uuid.UUID, method registration.Method) error {
	held, _, err := documentsOf(ctx, a.Queries, id)
	if err != nil {
		return err
	}
	if missing := registration.Lacking(documentsFor[method], docTypesOf(held)); len(missing) > 0 {
		return apierror.New(http.StatusUnprocessableEntity, "SID_KYC_DOCS_MISSING", "verification by %s also needs: %s; add them through kyc-docs", method, strings.Join(missing, ", ")).
			WithDetailList("missingDocTypes", missing)
	}
	return nil
}

func findVerification(ctx context.Context, queries *store.Queries, access Access, ref VerificationRef) (r registration.Registration, v registration.Verification, err error) {
	if r, err = find(ctx, queries, access, ref.RegistrationID); err != nil {
		return r, v, err
	}
	row, err := queries.VerificationGet(ctx, store.VerificationGetParams{ID: ref.ID, RegistrationID: ref.RegistrationID})
	if postgres.IsNoRows(err) {
		err = apierror.NotFound("verification")
	}
	return r, registration.Verification(row), err
}

// advance takes one step of a verification in a write of its own, so that racing
// attempts are each counted. A success raises the registration in the same write.
func (a *App) advance(ctx context.Context, access Access, ref VerificationRef, step func(*ledger.Writer, *registration.Verification) error) (shown Verification, err error) {
	err = a.Ledger.Write(ctx, func(w *ledger.Writer) error {
		r, before, err := findVerification(ctx, w.Queries, access, ref)
		if err != nil {
			return err
		}
		v := before
		v.ExpireIfDue(w.Now)
		if err := step(w, &v); err != nil {
			return err
		}
		shown = a.show(access, v)
		switch {
		case !before.IsOpen():
			return nil
		case v.State == before.State:
			return w.VerificationUpdate(ctx, store.VerificationUpdateParams(v))
		}
		if err := saveVerification(ctx, w, v); err != nil || v.State != registration.Succeeded {
			return err
		}
		raised := r
		changed, err := raised.Prove(v.Method.Level(), v.Domain, w.Now)
		if err != nil {
			return err
		}
		change := ledger.Change{Subject: events.SenderReverified, Details: audit.Snapshot(map[string]uuid.UUID{"verificationId": v.ID})}
		if changed {
			change.Subject = events.SenderVerified
		}
		return w.Update(ctx, change, r, &raised)
	})
	return shown, err
}

func saveVerification(ctx context.Context, w *ledger.Writer, v registration.Verification) error {
	auditVerification(w, "verification_"+strings.ToLower(string(v.State)), v)
	return w.VerificationUpdate(ctx, store.VerificationUpdateParams(v))
}

func auditVerification(w *ledger.Writer, action string, v registration.Verification) {
	w.Audit(audit.Entry{RegistrationID: v.RegistrationID, Action: action, EntityType: audit.EntityVerification, EntityID: v.ID, After: audit.Snapshot(v)})
}

var maxAttempts = map[registration.Method]int32{registration.MethodOTP: otp.MaxAttempts, registration.MethodDomainDNS: maxDNSAttempts}

func (a *App) show(access Access, v registration.Verification) Verification {
	v.ExpireIfDue(a.Clock.Now().UTC())
	if access == AsOwner {
		v.Reviewer, v.SecondReviewer, v.Notes = "", "", ""
	}
	shown := Verification{Verification: v}
	if v.Method == registration.MethodNotarised {
		shown.PrimaryReviewer = v.Reviewer
	}
	if v.RecordName != "" {
		shown.RecordType = "TXT"
	}
	if limit, counted := maxAttempts[v.Method]; counted && v.IsOpen() {
		shown.AttemptsRemaining = new(limit - v.Attempts)
	}
	return shown
}
