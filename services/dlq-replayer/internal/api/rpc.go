package api

import (
	"context"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/dlq-replayer/internal/app"
)

const maxRPCBytes = 64 << 10

func (a *API) registerRPCs(router *rest.Router) {
	_, handler := deadletterv1connect.NewDeadLetterServiceHandler(rpc{a}, rest.RPCOptions(a.App.Log, maxRPCBytes))
	router.HandleRPC(deadletterv1connect.DeadLetterServiceListDeadLettersProcedure, reader.Or(operator), handler)
	router.HandleRPC(deadletterv1connect.DeadLetterServiceGetStatsProcedure, reader.Or(operator), handler)
	router.HandleRPC(deadletterv1connect.DeadLetterServiceGetDeadLetterProcedure, reader.Or(operator), handler)
	router.HandleRPC(deadletterv1connect.DeadLetterServiceReplayDeadLetterProcedure, replayer.Or(operator), handler, replaying)
	router.HandleRPC(deadletterv1connect.DeadLetterServiceDiscardDeadLetterProcedure, operator, handler)
	router.HandleRPC(deadletterv1connect.DeadLetterServiceListAuditEntriesProcedure, operator, handler)
}

// rpc implements DeadLetterService.
type rpc struct{ *API }

func (s rpc) ListDeadLetters(ctx context.Context, request *deadletterv1.ListDeadLettersRequest) (*deadletterv1.ListDeadLettersResponse, error) {
	wanted, err := rest.NewPageRequest[uuid.UUID](request.GetLimit(), request.GetCursor())
	if err != nil {
		return nil, err
	}
	page, err := s.App.List(ctx, actorOf(ctx), app.Filter{
		UnreplayedOnly: request.GetUnreplayedOnly(), Kind: request.GetKind(), SubjectID: request.GetSubjectId(), CountryCode: request.GetCountryCode(),
		Reason: request.GetReason(), State: request.GetState(), Since: timeOf(request.GetSince()), Until: timeOf(request.GetUntil()),
		DLQID: request.GetDlqId(), TenantID: request.GetTenantId(), Service: request.GetService(), Consumer: request.GetConsumer(),
	}, wanted)
	if err != nil {
		return nil, err
	}
	response := &deadletterv1.ListDeadLettersResponse{NextCursor: page.NextCursor}
	for _, item := range page.Items {
		response.Items = append(response.Items, letterMessage(item))
	}
	return response, nil
}

func (s rpc) GetStats(ctx context.Context, request *deadletterv1.GetStatsRequest) (*deadletterv1.GetStatsResponse, error) {
	stats, err := s.App.Stats(ctx, actorOf(ctx), request.GetTenantId())
	if err != nil {
		return nil, err
	}
	return &deadletterv1.GetStatsResponse{Unreplayed: stats.Unreplayed, ByKind: stats.ByKind, ByReason: stats.ByReason, OldestAt: events.Timestamp(stats.OldestAt)}, nil
}

func (s rpc) GetDeadLetter(ctx context.Context, request *deadletterv1.GetDeadLetterRequest) (*deadletterv1.GetDeadLetterResponse, error) {
	detail, err := s.App.Show(ctx, actorOf(ctx), input.IDOrNil(request.GetDlqId()))
	if err != nil {
		return nil, err
	}
	response := &deadletterv1.GetDeadLetterResponse{DeadLetter: letterMessage(detail.DeadLetter)}
	switch event := detail.Event; {
	case detail.PayloadMissing != "":
		response.Payload = &deadletterv1.GetDeadLetterResponse_PayloadMissing{PayloadMissing: detail.PayloadMissing}
	case event != nil:
		response.Payload = &deadletterv1.GetDeadLetterResponse_Event{Event: &deadletterv1.KeptEvent{
			MessageId: event.MessageID, Body: append([]byte(event.Body), event.Binary...), Truncated: event.Truncated, Cause: event.Cause,
		}}
	default:
		response.Payload = &deadletterv1.GetDeadLetterResponse_OriginalRequest{OriginalRequest: string(detail.OriginalRequest)}
	}
	return response, nil
}

func (s rpc) ReplayDeadLetter(ctx context.Context, request *deadletterv1.ReplayDeadLetterRequest) (*deadletterv1.ReplayDeadLetterResponse, error) {
	result, err := s.App.Replay(ctx, actorOf(ctx), input.IDOrNil(request.GetDlqId()))
	if err != nil {
		return nil, err
	}
	return &deadletterv1.ReplayDeadLetterResponse{
		DlqId: result.DLQID.String(), Status: string(result.Status), VerificationId: result.VerificationID,
		Score: result.Score, Provider: result.Provider, Reason: result.Reason,
	}, nil
}

func (s rpc) DiscardDeadLetter(ctx context.Context, request *deadletterv1.DiscardDeadLetterRequest) (*deadletterv1.DiscardDeadLetterResponse, error) {
	discarded, err := s.App.Discard(ctx, input.IDOrNil(request.GetDlqId()), request.GetReason())
	if err != nil {
		return nil, err
	}
	return &deadletterv1.DiscardDeadLetterResponse{DeadLetter: letterMessage(discarded)}, nil
}

func (s rpc) ListAuditEntries(ctx context.Context, request *deadletterv1.ListAuditEntriesRequest) (*deadletterv1.ListAuditEntriesResponse, error) {
	wanted, err := rest.NewPageRequest[int64](request.GetLimit(), request.GetCursor())
	if err != nil {
		return nil, err
	}
	page, err := s.App.AuditTrail(ctx, request.GetDlqId(), wanted)
	if err != nil {
		return nil, err
	}
	response := &deadletterv1.ListAuditEntriesResponse{NextCursor: page.NextCursor}
	for _, entry := range page.Items {
		response.Items = append(response.Items, &deadletterv1.AuditEntry{
			At: timestamppb.New(entry.At), DlqId: entry.DLQID.String(), Action: entry.Action, Outcome: string(entry.Outcome),
			ActorType: entry.ActorType, Actor: entry.Actor, Note: entry.Note, RequestId: entry.RequestID,
		})
	}
	return response, nil
}

func actorOf(ctx context.Context) app.Actor {
	if operator(auth.FromContext(ctx)) == nil {
		return app.Operator
	}
	return app.Tenant
}

func timeOf(stamp *timestamppb.Timestamp) *time.Time {
	if stamp == nil {
		return nil
	}
	return new(stamp.AsTime())
}

func letterMessage(shown app.DeadLetter) *deadletterv1.DeadLetter {
	return &deadletterv1.DeadLetter{
		DlqId: shown.ID.String(), Kind: shown.Kind, Reason: shown.Reason, State: string(shown.State), SubjectId: shown.SubjectID, CountryCode: shown.CountryCode,
		VerificationId: shown.VerificationID, OriginalVerificationId: shown.OriginalVerificationID, Attempts: shown.Attempts, LastOutcome: string(shown.LastOutcome),
		CreatedAt: timestamppb.New(shown.CreatedAt), ExpiresAt: timestamppb.New(shown.ExpiresAt), LastAttemptAt: events.Timestamp(shown.LastAttemptAt),
		NextSweepAt: events.Timestamp(shown.NextSweepAt), ReplayedAt: events.Timestamp(shown.ReplayedAt), DiscardedAt: events.Timestamp(shown.DiscardedAt),
		ErasedAt: events.Timestamp(shown.ErasedAt),
		TenantId: shown.TenantID, Service: shown.Service, Consumer: shown.Consumer, EventSubject: shown.EventSubject, DiscardReason: shown.DiscardReason,
	}
}
