package app

import (
	"context"
	"net/mail"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/events"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/store"
)

const emailField, msisdnField = "registrantContactEmail", "registrantContactMsisdn"

// ContactChange holds the contact details to change; the rest are nil.
type ContactChange struct {
	Target
	Email  *string `json:"registrantContactEmail"`
	Msisdn *string `json:"registrantContactMsisdn"`
}

// ChangeContact corrects a registration's contact details.
func (a *App) ChangeContact(ctx context.Context, request ContactChange) (Record, error) {
	return a.change(ctx, AsOwner, request.Target, func(w *ledger.Writer, r *registration.Registration) (none ledger.Change, _ error) {
		before := *r
		if err := request.applyTo(r); err != nil {
			return none, err
		}
		// The audit log is for ever, so it names the fields and not their values.
		var changed []string
		if r.ContactEmail != before.ContactEmail {
			changed = append(changed, emailField)
		}
		if r.ContactMsisdn != before.ContactMsisdn {
			changed = append(changed, msisdnField)
			if err := cancelCode(ctx, w, r); err != nil {
				return none, err
			}
		}
		if len(changed) == 0 {
			return none, nil
		}
		return ledger.Change{Subject: events.SenderContactChanged, Details: audit.Snapshot(map[string][]string{"changed": changed})}, nil
	})
}

func (c ContactChange) applyTo(r *registration.Registration) error {
	if c.Email == nil && c.Msisdn == nil {
		return apierror.InvalidField(emailField, "or %s is required; nothing else can be changed here", msisdnField)
	}
	var form input.Form
	email, msisdn := r.ContactEmail, r.ContactMsisdn
	if c.Email != nil {
		email = readContactEmail(&form, *c.Email)
	}
	if c.Msisdn != nil {
		msisdn = readContactMsisdn(&form, *c.Msisdn)
	}
	if err := form.Err(); err != nil {
		return err
	}
	return r.ChangeContact(email, msisdn)
}

// cancelCode ends an open proof by phone, whose code went to a number that is not the contact's any more.
func cancelCode(ctx context.Context, w *ledger.Writer, r *registration.Registration) error {
	row, err := w.VerificationOpen(ctx, store.VerificationOpenParams{RegistrationID: r.ID, Method: registration.MethodOTP})
	if postgres.IsNoRows(err) {
		return nil
	}
	if err != nil {
		return err
	}
	open := registration.Verification(row)
	open.End(registration.Expired, "contact_changed", w.Now)
	return saveVerification(ctx, w, open)
}

func readContactEmail(form *input.Form, text string) string {
	address, err := mail.ParseAddress(form.Line(emailField, text, 254))
	if err != nil {
		form.Fail(emailField, "must be an email address")
		return ""
	}
	return address.Address
}

func readContactMsisdn(form *input.Form, text string) string {
	number, err := parseLong(form.Line(msisdnField, text, 64))
	if err != nil {
		form.Fail(msisdnField, "must be an international number, such as +254712345678")
	}
	return number.String()
}
