package app

import (
	"context"
	"encoding/json"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/envelope"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/inquiry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/observe"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/store"
)

// awaitScreening has the background read the watchlist report of a check that failed before
// it came. A hit outlasts other failures, so it must not depend on which report was quicker.
func (a *App) awaitScreening(ctx context.Context, queries *store.Queries, at *attempt, check store.KYCCheck) error {
	if check.Status != kyc.Failed || at.findings.Evidence.Biometrics.Watchlist != "" || !a.Panel.Awaits(at.findings.Orders) {
		return nil
	}
	orders, err := json.Marshal(at.findings.Orders)
	if err != nil {
		return err
	}
	return queries.ScreeningAwait(ctx, store.ScreeningAwaitParams{CheckID: check.ID, Orders: orders, CollectAt: a.nextCollection(check)})
}

func (a *App) claimDueScreenings(ctx context.Context, limit int32) (due []store.ScreeningsDueRow, err error) {
	err = a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		if due, err = queries.ScreeningsDue(ctx, store.ScreeningsDueParams{Now: a.Clock.Now(), RowLimit: limit}); err != nil {
			return err
		}
		for _, row := range due {
			if err := queries.ScreeningSchedule(ctx, store.ScreeningScheduleParams{CheckID: row.KYCCheck.ID, CollectAt: a.nextCollection(row.KYCCheck)}); err != nil {
				return err
			}
		}
		return nil
	})
	return due, err
}

func (a *App) collectScreening(ctx context.Context, row store.ScreeningsDueRow) error {
	failed := row.KYCCheck
	ctx, cancel := context.WithTimeout(observe.WithParty(ctx, failed.PartyID.String(), failed.Jurisdiction), a.Patience())
	defer cancel()
	var orders inquiry.Orders
	if err := json.Unmarshal(row.Orders, &orders); err != nil {
		return err
	}
	switch verdict, awaited := a.Panel.Screening(ctx, failed.ID, orders); {
	case verdict == kyc.Listed:
		return a.recordLateHit(ctx, failed)
	case awaited && a.Clock.Since(failed.VerifiedAt) < a.ReplayWindow:
		return nil
	case verdict == "":
		a.Log.WarnContext(ctx, "report not collected", "check_id", failed.ID, "error", "the watchlist report gave no result")
	}
	_, err := a.Queries.ScreeningEnd(ctx, failed.ID)
	return err
}

// recordLateHit writes the failed check again, as a watchlist hit.
func (a *App) recordLateHit(ctx context.Context, failed store.KYCCheck) (err error) {
	at := &attempt{tenant: failed.TenantID, party: failed.PartyID, submission: failed.Submission, replayOf: &failed.ID, started: time.Now()}
	at.CheckID, at.Jurisdiction = uuid.Must(uuid.NewV7()), failed.Jurisdiction
	at.findings.Calls, at.findings.Evidence.Biometrics = failed.Providers, kyc.Biometrics{Watchlist: kyc.Listed, Flags: failed.DocumentFlags}
	at.outcome = kyc.Decide(at.findings.Evidence)
	at.outcome.Score, at.outcome.Scores = failed.Score, checkOf(failed).Scores
	if at.key, err = a.Keyring.Key(ctx, at.tenant); err != nil {
		return err
	}
	return a.DB.InTx(ctx, func(tx *postgres.Tx) error {
		queries := store.New(tx)
		party, err := queries.PartyRevise(ctx, store.PartyReviseParams{TenantID: at.tenant, PartyID: at.party})
		if err != nil {
			return err
		}
		// The row is gone if another replica was quicker, or the relationship has ended.
		if awaited, err := queries.ScreeningEnd(ctx, failed.ID); err != nil || awaited == 0 {
			return err
		}
		if at.hasNoDocument, err = takeDocumentOf(ctx, queries, at, failed.ID); err != nil {
			return err
		}
		_, err = a.write(ctx, tx, at, party)
		return err
	})
}

// takeDocumentOf gives an attempt the details and images of an earlier check, if they are still kept.
func takeDocumentOf(ctx context.Context, queries *store.Queries, at *attempt, check uuid.UUID) (gone bool, err error) {
	document, err := queries.DocumentGet(ctx, check)
	if postgres.IsNoRows(err) {
		return true, nil
	} else if err != nil {
		return false, err
	}
	details, err := envelope.OpenJSON[documentDetails](at.key, detailsPurpose(check), document.SealedDetails)
	at.Customer, at.Document, at.imageID, at.backImageID = details.Customer, details.Document, document.ImageID, document.BackImageID
	return false, err
}
