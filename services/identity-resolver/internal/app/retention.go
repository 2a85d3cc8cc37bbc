package app

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/erasure"
	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/idempotency"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/store"
)

// records are rows of one tenant's whose personal data is to go.
type records struct {
	verifications []store.Verification
	lookups       []store.Lookup
}

// ExpireRecords erases the personal data of the verifications and look-ups that have been kept for long enough.
func (a *App) ExpireRecords(ctx context.Context) error {
	for {
		due, err := a.dueRecords(ctx)
		if err != nil || len(due) == 0 {
			return err
		}
		for id, found := range due {
			t, err := a.tenant(ctx, id)
			if err != nil {
				return err
			}
			err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
				_, err := a.eraseRecords(ctx, tx, t, found)
				return err
			})
			if err != nil {
				return err
			}
		}
	}
}

// dueRecords returns the next batch, by tenant.
func (a *App) dueRecords(ctx context.Context) (due map[uuid.UUID]records, err error) {
	var all records
	if a.KeepVerificationsFor > 0 {
		if all.verifications, err = a.Queries.VerificationsToExpire(ctx, a.now().Add(-a.KeepVerificationsFor)); err != nil {
			return nil, err
		}
	}
	if a.KeepLookupsFor > 0 {
		if all.lookups, err = a.Queries.LookupsToExpire(ctx, a.now().Add(-a.KeepLookupsFor)); err != nil {
			return nil, err
		}
	}
	due = map[uuid.UUID]records{}
	for _, row := range all.verifications {
		due[row.TenantID] = records{verifications: append(due[row.TenantID].verifications, row)}
	}
	for _, row := range all.lookups {
		ofTenant := due[row.TenantID]
		ofTenant.lookups = append(ofTenant.lookups, row)
		due[row.TenantID] = ofTenant
	}
	return due, nil
}

// eraseRecords removes the personal data of some rows, and its copies in stored replies, held images and dead letters.
func (a *App) eraseRecords(ctx context.Context, tx *postgres.Tx, t tenant, found records) (Erased, error) {
	queries := a.Queries.WithTx(tx)
	if err := a.blankVerifications(ctx, queries, t, found.verifications); err != nil {
		return Erased{}, err
	}
	if err := a.blankLookups(ctx, queries, t, found.lookups); err != nil {
		return Erased{}, err
	}
	if err := a.forgetReplies(ctx, tx, t, found); err != nil {
		return Erased{}, err
	}
	var letters []uuid.UUID
	for _, row := range found.verifications {
		if row.DeadLetterID != nil {
			letters = append(letters, *row.DeadLetterID)
		}
	}
	if err := queries.EraseImages(ctx, letters); err != nil {
		return Erased{}, err
	}
	erased := Erased{Verifications: len(found.verifications), Lookups: len(found.lookups), DeadLetters: len(letters)}
	return erased, a.Outbox.Add(ctx, tx, erasure.OfDeadLetters(t.id, letters)...)
}

// blankVerifications seals an empty Detail in place of each row's, so that every release can still open the row.
func (a *App) blankVerifications(ctx context.Context, queries *store.Queries, t tenant, rows []store.Verification) error {
	blanks := store.EraseVerificationsParams{Now: a.now()}
	for _, row := range rows {
		sealed, err := envelope.SealJSON(t.key, detailPurpose(row.ID), Detail{})
		if err != nil {
			return err
		}
		blanks.Ids, blanks.SealedBlanks = append(blanks.Ids, row.ID), append(blanks.SealedBlanks, sealed)
	}
	return queries.EraseVerifications(ctx, blanks)
}

func (a *App) blankLookups(ctx context.Context, queries *store.Queries, t tenant, rows []store.Lookup) error {
	blanks := store.EraseLookupsParams{Now: a.now()}
	for _, row := range rows {
		sealed, err := envelope.SealJSON[*Consent](t.key, lookupPurpose(row.ID), nil)
		if err != nil {
			return err
		}
		blanks.Ids, blanks.SealedBlanks = append(blanks.Ids, row.ID), append(blanks.SealedBlanks, sealed)
	}
	return queries.EraseLookups(ctx, blanks)
}

// storedReply is as much of a Verification or a Resolution as tells which row it is about.
type storedReply struct {
	VerificationID uuid.UUID `json:"verificationId"`
	LookupID       uuid.UUID `json:"lookupId"`
}

// forgetReplies deletes the replies that are kept under idempotency keys for some rows.
func (a *App) forgetReplies(ctx context.Context, tx *postgres.Tx, t tenant, found records) error {
	wanted := map[storedReply]bool{}
	var times []time.Time
	for _, row := range found.verifications {
		wanted[storedReply{VerificationID: row.ID}] = true
		times = append(times, row.CreatedAt)
	}
	for _, row := range found.lookups {
		wanted[storedReply{LookupID: row.ID}] = true
		times = append(times, row.CreatedAt)
	}
	return idempotency.Forget(ctx, tx, idempotency.Search[storedReply]{
		Tenant: t.id, TenantKey: t.key, AnsweredAt: times, LongestWork: longestRequest,
		Matches: func(reply storedReply) bool { return wanted[reply] },
	})
}

// longestRequest is more than Patience under any settings.
const longestRequest = 3 * time.Minute
