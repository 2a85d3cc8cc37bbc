package registers

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"connectrpc.com/connect"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/sandbox/internal/switchboard"
)

type bridge struct{ people *People }

// Bridge adds an IdentityBridgeService under /<slot>.
func Bridge(router *rest.Router, board *switchboard.Board, slot string, people *People, log *slog.Logger) {
	const maxBytes = 16 << 20
	switches := board.Slot(slot, authorityDown, badCredentials, throttled, garbled, rejecting, ignorant, notActivated, badRequest)
	path, handler := bridgev1connect.NewIdentityBridgeServiceHandler(bridge{people}, rest.RPCOptions(log, maxBytes))
	router.HandlePublic("/"+slot+path, switches.Guard(`{"code":"unavailable"}`, http.StripPrefix("/"+slot, handler)), rest.Limits{BodyBytes: maxBytes})
}

// admit returns ANSWERED for a call that is to be served as usual.
func admit(ctx context.Context) (bridgev1.IdentityOutcome, error) {
	refuse := func(code connect.Code) (bridgev1.IdentityOutcome, error) {
		return 0, connect.NewError(code, errors.New("the bridge refuses"))
	}
	call, _ := connect.CallInfoForHandlerContext(ctx)
	switch mode := switchboard.ModeOf(ctx); {
	case mode == badCredentials || call.RequestHeader().Get("Authorization") != "Bearer "+Key:
		return refuse(connect.CodeUnauthenticated)
	case mode == authorityDown:
		return refuse(connect.CodeUnavailable)
	case mode == throttled:
		return refuse(connect.CodeResourceExhausted)
	case mode == badRequest:
		return refuse(connect.CodeInvalidArgument)
	case mode == garbled:
		return bridgev1.IdentityOutcome_IDENTITY_OUTCOME_UNSPECIFIED, nil
	case mode == rejecting:
		return bridgev1.IdentityOutcome_IDENTITY_OUTCOME_REJECTED, nil
	case mode == notActivated:
		return bridgev1.IdentityOutcome_IDENTITY_OUTCOME_NOT_COVERED, nil
	}
	return bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED, nil
}

var bridgeLifeStatuses = map[lifeStatus]bridgev1.LifeStatus{
	alive:    bridgev1.LifeStatus_LIFE_STATUS_ALIVE,
	deceased: bridgev1.LifeStatus_LIFE_STATUS_DECEASED,
	unknown:  bridgev1.LifeStatus_LIFE_STATUS_UNKNOWN,
}

func (b bridge) LookUpIdentity(ctx context.Context, request *bridgev1.LookUpIdentityRequest) (*bridgev1.LookUpIdentityResponse, error) {
	outcome, err := admit(ctx)
	if outcome != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
		return &bridgev1.LookUpIdentityResponse{Outcome: outcome}, err
	}
	p, found := b.people.find(switchboard.ModeOf(ctx), request.GetCountry(), request.GetType(), request.GetValue())
	if !found {
		return &bridgev1.LookUpIdentityResponse{Outcome: bridgev1.IdentityOutcome_IDENTITY_OUTCOME_NOT_FOUND}, nil
	}
	return &bridgev1.LookUpIdentityResponse{Outcome: outcome, Record: &bridgev1.IdentityRecord{
		FirstName: p.FirstName, MiddleName: p.MiddleName, LastName: p.LastName, DateOfBirth: p.DateOfBirth,
		LifeStatus: bridgeLifeStatuses[p.LifeStatus], Blocked: p.Blocked || p.LifeStatus != alive,
	}}, nil
}

func (bridge) AssessFace(ctx context.Context, request *bridgev1.AssessFaceRequest) (*bridgev1.AssessFaceResponse, error) {
	outcome, err := admit(ctx)
	if outcome != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
		return &bridgev1.AssessFaceResponse{Outcome: outcome}, err
	}
	judged := judge(request.GetSelfie(), request.GetReference())
	if judged.isUnusable() {
		outcome = bridgev1.IdentityOutcome_IDENTITY_OUTCOME_REJECTED
	}
	return &bridgev1.AssessFaceResponse{Outcome: outcome, Passed: judged.passed, Score: judged.percent / 100}, nil
}
