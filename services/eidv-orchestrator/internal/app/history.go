package app

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// firstPolicy let any later check replace a failure or a watchlist hit.
const firstPolicy = "1"

// history is all the stored checks of one party.
type history []store.KYCCheck

func loadHistory(ctx context.Context, queries *store.Queries, tenant, party uuid.UUID) (history, error) {
	return queries.ChecksHistory(ctx, store.ChecksHistoryParams{TenantID: tenant, PartyID: party})
}

// find returns the zero check if there is none with the id.
func (h history) find(id uuid.UUID) store.KYCCheck {
	if i := slices.IndexFunc(h, func(row store.KYCCheck) bool { return row.ID == id }); i >= 0 {
		return h[i]
	}
	return store.KYCCheck{}
}

func (h history) standing() store.KYCCheck { return h.find(h.rules().Standing().ID) }

func (h history) openHits() (ids []uuid.UUID) {
	for _, hit := range h.rules().OpenHits() {
		ids = append(ids, hit.ID)
	}
	return ids
}

func (h history) passes() (ids []uuid.UUID) {
	for _, row := range h {
		if row.Status == kyc.Verified {
			ids = append(ids, row.ID)
		}
	}
	return ids
}

func (h history) rules() kyc.History {
	checks := make(kyc.History, len(h))
	for i, row := range h {
		checks[i] = kyc.Check{
			ID: row.ID, Submission: row.Submission, IsReplay: row.ReplayOf != nil, Status: row.Status,
			Judged: kyc.Outcome{FailureReason: row.FailureReason, PendingReason: row.PendingReason}.Judged(),
			Hit:    row.FailureReason == kyc.WatchlistHit, Clears: row.ClearedHits, DecidedAt: row.VerifiedAt, ExpiresAt: row.ExpiresAt,
		}
		if row.PolicyVersion == firstPolicy {
			h.keepFirstPolicy(&checks[i])
		}
	}
	return checks
}

// keepFirstPolicy keeps what a check did to its party at the time, since the tenant was
// told of it: any failure took effect, and a score cleared the hits that came before.
func (h history) keepFirstPolicy(check *kyc.Check) {
	if check.Status == kyc.Failed {
		check.Judged = true
		return
	}
	for _, hit := range h {
		cameBefore := hit.Submission < check.Submission && !hit.VerifiedAt.After(check.DecidedAt)
		if check.Judged && hit.FailureReason == kyc.WatchlistHit && cameBefore {
			check.Clears = append(check.Clears, hit.ID)
		}
	}
}

// hitsToScreenAgain returns the party's open hits that are for the attempt's customer.
// It is called on submission, so that a hit which is learnt later is not among them.
func (a *App) hitsToScreenAgain(ctx context.Context, at *attempt) ([]uuid.UUID, error) {
	past, err := loadHistory(ctx, a.Queries, at.tenant, at.party)
	if err != nil {
		return nil, err
	}
	return a.checksWhere(ctx, a.Queries, at.key, past.openHits(), at.Customer.Same)
}

// passedWithOtherBirthDate looks at every pass and not only the standing one, or a
// second submission would remove the flag from the first.
func (a *App) passedWithOtherBirthDate(ctx context.Context, queries *store.Queries, at *attempt, past history) (bool, error) {
	otherDate := func(customer kyc.Customer) bool { return customer.DateOfBirth != at.Customer.DateOfBirth }
	others, err := a.checksWhere(ctx, queries, at.key, past.passes(), otherDate)
	return len(others) > 0, err
}

// checksWhere returns those of some checks whose customer is wanted. One whose details
// are no longer kept is left out.
func (a *App) checksWhere(
	ctx context.Context, queries *store.Queries, key *envelope.Key, checks []uuid.UUID, wanted func(kyc.Customer) bool,
) (found []uuid.UUID, err error) {
	if len(checks) == 0 {
		return nil, nil
	}
	rows, err := queries.DocumentsDetails(ctx, checks)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		details, err := envelope.OpenJSON[documentDetails](key, detailsPurpose(row.CheckID), row.SealedDetails)
		switch {
		case errors.Is(err, envelope.ErrDamaged):
			// Failing would stop every further check of the party.
			a.Log.ErrorContext(ctx, "document damaged", "check_id", row.CheckID)
		case err != nil:
			return nil, err
		case wanted(details.Customer):
			found = append(found, row.CheckID)
		}
	}
	return found, nil
}
