package app

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/dnsproof"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

const (
	// DNSPollInterval is how often open DNS verifications are checked unasked.
	DNSPollInterval = 30 * time.Minute
	dnsLifetime     = 24 * time.Hour
	// maxDNSAttempts forgives five checks that find nothing, and fails the sixth.
	maxDNSAttempts = 6
	dnsPollers     = 8
)

func (a *App) setDNSChallenge(r *registration.Registration, v *registration.Verification, typed string) error {
	domain, err := dnsproof.Domain(cmp.Or(strings.TrimSpace(typed), r.RequestedDomain))
	if err != nil {
		return apierror.InvalidField("domain", "%v", err)
	}
	label, challenge := a.Policy.Authority+"-sid-verify", sha256.Sum256([]byte(r.ID.String()+rand.Text()))
	v.Domain, v.RecordName, v.RecordValue = domain, "_"+label+"."+domain, fmt.Sprintf("%s=%x", label, challenge[:16])
	v.State, v.ExpiresAt = registration.InProgress, new(v.CreatedAt.Add(dnsLifetime))
	return nil
}

// CheckDNS looks for the record at the tenant's request.
func (a *App) CheckDNS(ctx context.Context, ref VerificationRef) (Verification, error) {
	_, current, err := findVerification(ctx, a.Queries, AsOwner, ref)
	if err != nil {
		return Verification{}, err
	}
	if err := current.Expect(registration.MethodDomainDNS, ""); err != nil {
		return Verification{}, err
	}
	outcome := a.lookUp(ctx, current)
	return a.advance(ctx, AsOwner, ref, func(w *ledger.Writer, v *registration.Verification) error {
		switch {
		case !v.IsOpen():
		case outcome == dnsproof.Present:
			v.End(registration.Succeeded, "", w.Now)
		case outcome == dnsproof.Absent:
			v.Miss(string(outcome), maxDNSAttempts, w.Now)
		default:
			v.FailureReason = string(outcome)
		}
		return nil
	})
}

// PollVerifications completes the DNS verifications whose record has appeared,
// at no cost in attempts, and closes every verification whose time is up.
func (a *App) PollVerifications(ctx context.Context) error {
	var pollers errgroup.Group
	pollers.SetLimit(dnsPollers)
	for after := uuid.Nil; ; {
		rows, err := a.Queries.VerificationsTimed(ctx, after)
		if err != nil || len(rows) == 0 {
			return cmp.Or(pollers.Wait(), err)
		}
		for _, row := range rows {
			pollers.Go(func() error { return a.poll(ctx, registration.Verification(row)) })
			after = row.ID
		}
	}
}

func (a *App) poll(ctx context.Context, current registration.Verification) error {
	current.ExpireIfDue(a.Clock.Now())
	present := current.Method == registration.MethodDomainDNS && a.lookUp(ctx, current) == dnsproof.Present
	if current.IsOpen() && !present {
		return nil
	}
	ref := VerificationRef{RegistrationID: current.RegistrationID, ID: current.ID}
	_, err := a.advance(ctx, AsStaff, ref, func(w *ledger.Writer, v *registration.Verification) error {
		r, err := find(ctx, w.Queries, AsStaff, ref.RegistrationID)
		if err == nil && present && v.IsOpen() && r.CheckProvable() == nil {
			v.End(registration.Succeeded, "", w.Now)
		}
		return err
	})
	return err
}

func (a *App) lookUp(ctx context.Context, v registration.Verification) dnsproof.Outcome {
	if v.ExpireIfDue(a.Clock.Now()); !v.IsOpen() {
		return dnsproof.Unknown
	}
	outcome, err := a.DNS.Check(ctx, v.RecordName, v.RecordValue)
	if err != nil {
		a.Log.WarnContext(ctx, "a DNS check got no answer", "verification_id", v.ID, "error", err)
	}
	return outcome
}
