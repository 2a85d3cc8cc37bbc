package app

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/scores"
	"github.com/bonafide-trust/bonafide/pkg/events"
	reputationv1 "github.com/bonafide-trust/bonafide/pkg/gen/reputation/v1"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/inbox"
	"github.com/bonafide-trust/bonafide/pkg/postgres"
	"github.com/bonafide-trust/bonafide/pkg/senderindex"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/ledger"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/registration"
)

// Reputation returns a registration's score, with its trend and factors.
func (a *App) Reputation(ctx context.Context, access Access, id uuid.UUID) (*senderv1.GetReputationResponse, error) {
	r, err := find(ctx, a.Queries, access, id)
	if err != nil {
		return nil, err
	}
	response := &senderv1.GetReputationResponse{Score: new(int32(senderindex.NeutralScore))}
	score, err := a.Queries.ScoreGet(ctx, id)
	if err == nil {
		response.Score, response.LastComputedAt = &score.Score, timestamppb.New(score.ComputedAt)
	} else if !postgres.IsNoRows(err) {
		return nil, err
	}
	a.Trends.Explain(ctx, id, score.Revision, response)
	response.BeforeActivation = a.beforeActivation(ctx, access, &r)
	return response, nil
}

// beforeActivation shows staff the conduct that the score leaves out, for as long as there can be any.
func (a *App) beforeActivation(ctx context.Context, access Access, r *registration.Registration) *senderv1.ConductBeforeActivation {
	longActive := r.ActivatedAt != nil && a.Clock.Since(*r.ActivatedAt) > scores.Window
	if access == AsOwner || r.Imported || r.ReleasedAt != nil || longActive {
		return nil
	}
	return a.Trends.BeforeActivation(ctx, r.ID)
}

// ApplyScores stores what the reputation worker computed, and suspends the active
// senders that it found below the threshold.
func (a *App) ApplyScores(ctx context.Context, tx *postgres.Tx, batch []inbox.Delivery[*reputationv1.ScoresComputed]) error {
	type computed struct {
		*reputationv1.ComputedScore
		at *timestamppb.Timestamp
	}
	// A suspension stands though a later score shares its batch, as it would had they come apart.
	latest, suspensions := map[uuid.UUID]computed{}, map[uuid.UUID]*reputationv1.ComputedScore{}
	var ids []uuid.UUID
	for _, delivery := range batch {
		for _, score := range delivery.Event.GetScores() {
			id := uuid.MustParse(score.GetSenderIdInternalId())
			if score.GetSequence() > latest[id].GetSequence() {
				latest[id], ids = computed{score, delivery.Event.GetAt()}, append(ids, id)
			}
			if score.GetSuspend() && score.GetSequence() > suspensions[id].GetSequence() {
				suspensions[id] = score
			}
		}
	}
	return a.Ledger.WriteIn(ctx, tx, func(w *ledger.Writer) error {
		stored, err := w.ScoresByID(ctx, ids)
		if err != nil {
			return err
		}
		held := make(map[uuid.UUID]int64, len(stored))
		for _, score := range stored {
			held[score.RegistrationID] = score.Sequence
		}
		rows, err := w.RegistrationsByID(ctx, ids)
		if err != nil {
			return err
		}
		for _, row := range rows {
			r := registration.Registration(row)
			if score := latest[r.ID]; isNews(score.ComputedScore, held[r.ID], &r) {
				w.SetScore(ledger.Score{Of: &r, Score: score.GetScore(), ComputedAt: score.at.AsTime(), Sequence: score.GetSequence()})
			}
			if score := suspensions[r.ID]; score != nil && isNews(score, held[r.ID], &r) && r.State == registration.Active {
				if err := suspendForConduct(ctx, w, r, score); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// isNews is false for a score that comes late, or that missed a reactivation.
func isNews(score *reputationv1.ComputedScore, heldSequence int64, r *registration.Registration) bool {
	return score.GetSequence() > heldSequence && (r.ReactivatedAt == nil || !score.GetReactivatedAt().AsTime().Before(*r.ReactivatedAt))
}

func suspendForConduct(ctx context.Context, w *ledger.Writer, before registration.Registration, score *reputationv1.ComputedScore) error {
	details, err := protojson.Marshal(&senderv1.GetReputationResponse{Score: score.Score, Factors: score.GetFactors()})
	if err != nil {
		return err
	}
	reason, after := fmt.Sprintf("The reputation score fell to %d.", score.GetScore()), before
	if err := after.Suspend(reason, w.Now); err != nil {
		return err
	}
	return w.Update(ctx, ledger.Change{Subject: events.SenderSuspended, Reason: reason, Details: details}, before, &after)
}
