package app

import (
	"cmp"
	"context"

	"github.com/google/uuid"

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
	// CheckID names the check that gave the status, the tier and the expiry.
	CheckID   *uuid.UUID `json:"check_id,omitempty"`
	Tier      kyc.Tier   `json:"cdd_tier,omitempty"`
	ExpiresAt Moment     `json:"expires_at,omitzero"`
	// Checks is one page, newest first.
	Checks     []Check `json:"checks"`
	NextCursor string  `json:"nextCursor"`
}

// PutParty creates a relationship, or changes the jurisdiction of its next checks.
func (a *App) PutParty(ctx context.Context, id, jurisdiction string) (Party, error) {
	var form input.Form
	row := store.PartyPutParams{
		TenantID: auth.FromContext(ctx).TenantID, PartyID: form.UUID("party_id", id),
		Jurisdiction: input.OneOf(&form, "jurisdiction", jurisdiction, kyc.Jurisdictions), CreatedAt: a.Clock.Now(),
	}
	firstPage, err := rest.NewPageRequest[uuid.UUID](0, "")
	if err := cmp.Or(form.Err(), err); err != nil {
		return Party{}, err
	}
	if err := a.Queries.PartyPut(ctx, row); err != nil {
		return Party{}, err
	}
	return a.Party(ctx, row.PartyID, firstPage)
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
		standing, err := standingCheck(ctx, queries, row)
		if err != nil {
			return err
		}
		rows, err := queries.ChecksOfParty(ctx, store.ChecksOfPartyParams{TenantID: tenant, PartyID: id, Before: cmp.Or(paging.After, uuid.Max), RowLimit: paging.Fetch()})
		page := pageOf(paging, rows)
		party = Party{
			ID: id, Jurisdiction: row.Jurisdiction, Status: row.KYCStatus, CheckID: row.CheckID,
			Tier: standing.CDDTier, ExpiresAt: Moment{standing.ExpiresAt}, Checks: page.Items, NextCursor: page.NextCursor,
		}
		return err
	})
	return party, err
}

// standingCheck returns the zero check for a party that has none.
func standingCheck(ctx context.Context, queries *store.Queries, party store.CustomerRelationship) (store.KYCCheck, error) {
	if party.CheckID == nil {
		return store.KYCCheck{}, nil
	}
	return queries.CheckGet(ctx, *party.CheckID)
}
