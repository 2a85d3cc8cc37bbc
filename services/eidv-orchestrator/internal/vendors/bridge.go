package vendors

import (
	"context"
	"fmt"
	"net/http"

	"connectrpc.com/connect"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/pkg/telemetry"
	"github.com/bonafide-trust/bonafide/services/eidv-orchestrator/internal/kyc"
)

// Bridge is an operator's own EidvBridgeService.
type Bridge struct {
	rpc   bridgev1connect.EidvBridgeServiceClient
	token string
}

// NewBridge returns the adapter. Unlike a vendor, a bridge is given the trace.
func NewBridge(client *http.Client, endpoint Endpoint) *Bridge {
	traced := *client
	traced.Transport = telemetry.Transport(client.Transport)
	return &Bridge{bridgev1connect.NewEidvBridgeServiceClient(&traced, endpoint.URL, connect.WithReadMaxBytes(maxReplyBytes)), endpoint.Token.Reveal()}
}

// Covers takes every document.
func (*Bridge) Covers(kyc.Route) bool { return true }

var bridgeVerdicts = map[bridgev1.DocumentVerdict]kyc.IssuerVerdict{
	bridgev1.DocumentVerdict_DOCUMENT_VERDICT_CONFIRMED:  kyc.Confirmed,
	bridgev1.DocumentVerdict_DOCUMENT_VERDICT_DENIED:     kyc.Denied,
	bridgev1.DocumentVerdict_DOCUMENT_VERDICT_CANNOT_SAY: kyc.CannotSay,
}

// Confirm asks the document's issuer.
func (b *Bridge) Confirm(ctx context.Context, q Question) (answer Answer[kyc.IssuerVerdict], err error) {
	document := q.Document
	reply, err := b.rpc.ConfirmDocument(b.authorised(ctx), &bridgev1.ConfirmDocumentRequest{
		CheckId: q.CheckID.String(), Country: string(q.Jurisdiction), Customer: bridgeCustomer(q.Customer),
		DocumentType: string(document.Type), Number: document.Number, ExpiryDate: string(document.ExpiryDate),
		Version: document.Version, CardNumber: document.CardNumber, State: document.State,
	})
	if err != nil {
		return answer, bridgeFault(err)
	}
	if answer.Finding, answer.Ref = bridgeVerdicts[reply.GetVerdict()], reference(reply.GetReference()); answer.Finding == "" {
		return answer, fmt.Errorf("%w: the bridge gave no verdict", ErrUnusable)
	}
	return answer, nil
}

// Match asks the bureau.
func (b *Bridge) Match(ctx context.Context, q Question) (answer Answer[kyc.BureauMatch], err error) {
	address := q.Address
	reply, err := b.rpc.MatchBureauRecord(b.authorised(ctx), &bridgev1.MatchBureauRecordRequest{
		CheckId: q.CheckID.String(), Country: string(q.Jurisdiction), Customer: bridgeCustomer(q.Customer),
		Address: &bridgev1.EidvAddress{Line1: address.Line1, Suburb: address.Suburb, City: address.City, State: address.State, Postcode: address.Postcode},
	})
	if err != nil {
		return answer, bridgeFault(err)
	}
	answer.Ref = reference(reply.GetReference())
	answer.Finding = kyc.BureauMatch{GivenName: reply.GetGivenName(), FamilyName: reply.GetFamilyName(), DateOfBirth: reply.GetDateOfBirth(), Address: reply.GetAddress()}
	return answer, nil
}

func (b *Bridge) authorised(ctx context.Context) context.Context {
	ctx, call := connect.NewClientContext(ctx)
	call.RequestHeader().Set("Authorization", "Bearer "+b.token)
	return ctx
}

func bridgeCustomer(customer kyc.Customer) *bridgev1.EidvCustomer {
	return &bridgev1.EidvCustomer{
		GivenName: customer.FirstName, MiddleName: customer.MiddleName, FamilyName: customer.LastName, DateOfBirth: string(customer.DateOfBirth),
	}
}

func bridgeFault(err error) error {
	code, kind := connect.CodeOf(err), ErrUnavailable
	switch code {
	case connect.CodeInvalidArgument:
		kind = ErrRefused
	case connect.CodeUnauthenticated, connect.CodePermissionDenied, connect.CodeUnimplemented:
		kind = ErrUnusable
	}
	return fmt.Errorf("%w: the call to the bridge ended with %s", kind, code)
}
