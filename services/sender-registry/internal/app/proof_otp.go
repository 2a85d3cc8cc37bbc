package app

import (
	"context"
	"net/http"
	"strings"
	"unicode"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/otp"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// CodeAnswer is the code that the registrant received.
type CodeAnswer struct {
	VerificationRef
	OTP string `json:"otp"`
}

func (a *App) sendCode(ctx context.Context, r *registration.Registration, v *registration.Verification) (err error) {
	if r.ContactMsisdn == "" {
		return apierror.New(http.StatusUnprocessableEntity, "SID_METHOD_UNAVAILABLE",
			"there is no contact number to send a code to; set one first")
	}
	v.State, v.ExpiresAt = registration.InProgress, new(v.CreatedAt.Add(otp.Lifetime))
	v.CodeKey, err = a.Codes.Send(ctx, v.ID, r.ContactMsisdn, r.Value)
	return err
}

// SubmitCode checks an answer. What is not a code at all costs no attempt, and
// nor does an outage.
func (a *App) SubmitCode(ctx context.Context, answer CodeAnswer) (Verification, error) {
	_, current, err := findVerification(ctx, a.Queries, AsOwner, answer.VerificationRef)
	if err != nil {
		return Verification{}, err
	}
	if err := current.Expect(registration.MethodOTP, ""); err != nil {
		return Verification{}, err
	}
	code := strings.Join(strings.FieldsFunc(answer.OTP, func(r rune) bool { return unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf) }), "")
	if len(code) != otp.Digits || strings.Trim(code, "0123456789") != "" {
		return Verification{}, apierror.InvalidField("otp", "must be the %d digits from the SMS", otp.Digits)
	}
	challenge, err := a.Codes.Challenge(ctx, answer.ID)
	if err != nil {
		return Verification{}, err
	}

	return a.advance(ctx, AsOwner, answer.VerificationRef, func(w *ledger.Writer, v *registration.Verification) error {
		result := "closed"
		switch {
		case !v.IsOpen():
		case len(challenge) == 0:
			v.End(registration.Expired, "expired", w.Now)
		case challenge.Accepts(v.CodeKey, code):
			v.Attempts++
			v.End(registration.Succeeded, "", w.Now)
		default:
			result = "code_mismatch"
			v.Miss(result, otp.MaxAttempts, w.Now)
		}
		if v.State == registration.Expired {
			result = "expired"
		}
		if v.State != registration.Succeeded {
			w.Tx.AfterCommit(func() { a.Codes.CountFailure(result) })
		}
		return nil
	})
}
