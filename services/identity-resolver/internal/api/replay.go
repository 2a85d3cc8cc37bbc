package api

import (
	"context"
	"errors"

	"github.com/bonafide-trust/bonafide/pkg/apierror"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/chain"
)

type replayService struct{ app *app.App }

func (s replayService) Replay(ctx context.Context, request *deadletterv1.ReplayRequest) (*deadletterv1.ReplayResponse, error) {
	v, err := s.app.Replay(ctx, app.DeadLetter{
		ID: input.IDOrNil(request.GetDeadLetterId()), TenantID: input.IDOrNil(request.GetTenantId()), VerificationID: input.IDOrNil(request.GetVerificationId()),
		Kind: request.GetKind(), Parcel: request.GetParcel(), Route: request.GetRoute(),
	})
	if why, ok := errors.AsType[app.Unreplayable](err); ok {
		return &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_INVALID, Reason: string(why)}, nil
	}
	if err != nil && apierror.From(err).Code == app.CodeNotCovered {
		why := apierror.From(err).Message
		return &deadletterv1.ReplayResponse{Outcome: deadletterv1.ReplayOutcome_REPLAY_OUTCOME_NOT_COVERED, Reason: why}, nil
	}
	if err != nil {
		return nil, err
	}
	response := &deadletterv1.ReplayResponse{
		Outcome:        enumOf[deadletterv1.ReplayOutcome](v.Status),
		VerificationId: app.IDText(v.ID), Reason: v.Reason, Provider: v.ProviderName(), Route: v.Route,
	}
	if v.Status != app.ProviderDown {
		response.Score = &v.Score
	}
	return response, nil
}

// CheckRecovery says no for a route that this release does not know.
func (s replayService) CheckRecovery(_ context.Context, request *deadletterv1.CheckRecoveryRequest) (*deadletterv1.CheckRecoveryResponse, error) {
	outage, err := chain.ParseOutage(request.GetRoute())
	return &deadletterv1.CheckRecoveryResponse{Recovered: err == nil && s.app.Chains.IsOver(outage)}, nil
}
