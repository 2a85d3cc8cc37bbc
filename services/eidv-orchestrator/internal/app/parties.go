package app

import (
	"cmp"
	"context"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/internal/erasure"
	"github.com/bonafide-trust/bonafide/pkg/apierror"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// Party is a tenant's relationship with a customer.
type Party struct {
	ID           uuid.UUID        `json:"party_id"`
	Jurisdiction kyc.Jurisdiction `json:"jurisdiction"`
	Status       kyc.Status       `json:"kyc_status"`
	// CheckID names the standing check, which gives the status and the four fields below.
	CheckID           *uuid.UUID       `json:"check_id,omitempty"`
	CheckJurisdiction kyc.Jurisdiction `json:"check_jurisdiction,omitempty"`
	Tier              kyc.Tier         `json:"cdd_tier,omitempty"`
	ExpiresAt         Moment           `json:"expires_at,omitzero"`
	Expired           bool             `json:"expired"`
	// WatchlistHits names the checks whose hits have not been cleared.
	WatchlistHits []uuid.UUID `json:"watchlist_hits,omitempty"`
	EndedAt       Moment      `json:"ended_at,omitzero"`
	// Checks is one page, newest first.
	Checks     []Check `json:"checks"`
	NextCursor string  `json:"nextCursor"`
}

// PutParty creates a relationship, changes the jurisdiction of its next checks, or
// opens an ended one again.
func (a *App) PutParty(ctx context.Context, id, jurisdiction string) (Party, error) {
	var form input.Form
	row := store.PartyPutParams{
		TenantID: auth.FromContext(ctx).TenantID, PartyID: form.UUID("party_id", id),
		Jurisdiction: input.OneOf(&form, "jurisdiction", jurisdiction, kyc.Jurisdictions), CreatedAt: a.Clock.Now(),
	}
	if err := form.Err(); err != nil {
		return Party{}, err
	}
	return a.changeParty(ctx, row.PartyID, func(tx *postgres.Tx) error { return store.New(tx).PartyPut(ctx, row) })
}

// EndRelationship starts the retention periods that count from the end, and gives up
// the party's undecided submissions. It changes no check and no status.
func (a *App) EndRelationship(ctx context.Context, id uuid.UUID) (Party, error) {
	caller := auth.FromContext(ctx)
	return a.changeParty(ctx, id, func(tx *postgres.Tx) error {
		ended, err := store.New(tx).PartyEnd(ctx, store.PartyEndParams{TenantID: caller.TenantID, PartyID: id, EndedAt: new(a.Clock.Now())})
		if err != nil || ended == 0 {
			return err
		}
		tx.AfterCommit(func() {
			a.Log.InfoContext(ctx, "relationship ended", "party_id", id, "tenant_id", caller.TenantID, "actor", caller.Subject)
		})
		return a.dropReplays(ctx, tx, caller.TenantID, id)
	})
}

// dropReplays deletes what was kept for replays, here and in the dlq-replayer.
func (a *App) dropReplays(ctx context.Context, tx *postgres.Tx, tenant, party uuid.UUID) error {
	queries := store.New(tx)
	past, err := loadHistory(ctx, queries, tenant, party)
	if err != nil {
		return err
	}
	var checks, letters []uuid.UUID
	for _, check := range past {
		if check.DeadLetterID != nil {
			checks, letters = append(checks, check.ID), append(letters, *check.DeadLetterID)
		}
	}
	if err := queries.SelfiesDeleteOfChecks(ctx, checks); err != nil {
		return err
	}
	if err := queries.ScreeningsEndOfParty(ctx, store.ScreeningsEndOfPartyParams{TenantID: tenant, PartyID: party}); err != nil {
		return err
	}
	return a.Outbox.Add(ctx, tx, erasure.OfDeadLetters(tenant, letters)...)
}

// changeParty returns the party as a change has left it.
func (a *App) changeParty(ctx context.Context, id uuid.UUID, change func(*postgres.Tx) error) (Party, error) {
	err := a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		return a.datePartyDocuments(ctx, store.New(tx), auth.FromContext(ctx).TenantID, id)
	})
	firstPage, pagingErr := rest.NewPageRequest[uuid.UUID](0, "")
	if err := cmp.Or(err, pagingErr); err != nil {
		return Party{}, err
	}
	return a.Party(ctx, id, firstPage)
}

// Party returns one of the caller's parties.
func (a *App) Party(ctx context.Context, id uuid.UUID, paging Paging) (party Party, err error) {
	tenant := auth.FromContext(ctx).TenantID
	err = a.DB.InSnapshot(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		row, err := queries.PartyGet(ctx, store.PartyGetParams{TenantID: tenant, PartyID: id})
		if postgres.IsNoRows(err) {
			return apierror.NotFound("party")
		} else if err != nil {
			return err
		}
		past, err := loadHistory(ctx, queries, tenant, id)
		if err != nil {
			return err
		}
		rows, err := queries.ChecksOfParty(ctx, store.ChecksOfPartyParams{
			TenantID: tenant, PartyID: id, Before: cmp.Or(paging.After, uuid.Max), RowLimit: paging.Fetch(),
		})
		party = a.partyOf(row, past, pageOf(paging, rows))
		return err
	})
	return party, err
}

func (a *App) partyOf(row store.CustomerRelationship, past history, page rest.Page[Check]) Party {
	party := Party{
		ID: row.PartyID, Jurisdiction: row.Jurisdiction, Status: row.KYCStatus, CheckID: row.CheckID,
		WatchlistHits: past.openHits(), Checks: page.Items, NextCursor: page.NextCursor,
	}
	if row.CheckID != nil {
		standing := checkOf(past.find(*row.CheckID))
		party.CheckJurisdiction, party.Tier = standing.Jurisdiction, standing.Tier
		party.ExpiresAt, party.Expired = standing.ExpiresAt, standing.expiredAt(a.Clock.Now())
	}
	if row.EndedAt != nil {
		party.EndedAt = Moment{*row.EndedAt}
	}
	return party
}
