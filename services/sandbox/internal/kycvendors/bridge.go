package kycvendors

import (
	"context"
	"errors"

	"connectrpc.com/connect"
	"github.com/google/uuid"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
)

// bridge implements EidvBridgeService.
type bridge struct{}

func sourceDown() error {
	return connect.NewError(connect.CodeUnavailable, errors.New("the source is down"))
}

func (bridge) ConfirmDocument(_ context.Context, request *bridgev1.ConfirmDocumentRequest) (*bridgev1.ConfirmDocumentResponse, error) {
	reply := &bridgev1.ConfirmDocumentResponse{Verdict: bridgev1.DocumentVerdict_DOCUMENT_VERDICT_CONFIRMED, Reference: uuid.NewString()}
	switch p := personaOf(request.GetCustomer().GetFamilyName()); {
	case p.outage:
		return nil, sourceDown()
	case p.denied:
		reply.Verdict = bridgev1.DocumentVerdict_DOCUMENT_VERDICT_DENIED
	}
	return reply, nil
}

func (bridge) MatchBureauRecord(_ context.Context, request *bridgev1.MatchBureauRecordRequest) (*bridgev1.MatchBureauRecordResponse, error) {
	p := personaOf(request.GetCustomer().GetFamilyName())
	if p.outage {
		return nil, sourceDown()
	}
	reply := &bridgev1.MatchBureauRecordResponse{Reference: uuid.NewString()}
	reply.FamilyName, reply.GivenName, reply.DateOfBirth, reply.Address = p.bureau()
	return reply, nil
}
