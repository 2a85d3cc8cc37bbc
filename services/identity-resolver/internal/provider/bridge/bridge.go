// Package bridge asks an operator's own IdentityBridgeService, which stands in
// front of a register that publishes no contract.
package bridge

import (
	"context"

	"connectrpc.com/connect"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/match"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/provider"
)

// Adapter is a connection to one bridge.
type Adapter struct {
	client bridgev1connect.IdentityBridgeServiceClient
}

// New returns an Adapter that sends the endpoint's key as a bearer token.
func New(endpoint provider.Endpoint) Adapter {
	authorise := connect.UnaryInterceptorFunc(func(next connect.UnaryFunc) connect.UnaryFunc {
		return func(ctx context.Context, request connect.AnyRequest) (connect.AnyResponse, error) {
			request.Header().Set("Authorization", "Bearer "+endpoint.Key.Reveal())
			return next(ctx, request)
		}
	})
	return Adapter{bridgev1connect.NewIdentityBridgeServiceClient(endpoint.Client, endpoint.URL,
		connect.WithInterceptors(authorise), connect.WithReadMaxBytes(provider.MaxReplyBytes))}
}

// Covers is true of every route: a bridge says itself what it lacks.
func (Adapter) Covers(provider.Route) bool { return true }

// Ask makes one call.
func (a Adapter) Ask(ctx context.Context, query provider.Query) (provider.Answer, error) {
	if query.Topic.IsBiometric() {
		reply, err := a.client.AssessFace(ctx, &bridgev1.AssessFaceRequest{Country: query.Country, Selfie: query.Selfie, Reference: query.Reference})
		if reply.GetOutcome() != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
			return unanswered(reply.GetOutcome(), err)
		}
		return provider.AnswerWithFace(reply.GetPassed(), reply.GetScore())
	}
	reply, err := a.client.LookUpIdentity(ctx, &bridgev1.LookUpIdentityRequest{
		Country: query.Country, Type: string(query.Topic), Value: query.Value, BankCode: query.BankCode, Surname: query.Surname,
	})
	if reply.GetOutcome() != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
		return unanswered(reply.GetOutcome(), err)
	}
	record := reply.GetRecord()
	return provider.AnswerWith(provider.Profile{Gender: record.GetGender(), Blocked: record.GetBlocked(), Person: match.Person{
		FirstName: record.GetFirstName(), MiddleName: record.GetMiddleName(), LastName: record.GetLastName(),
		FullName: record.GetFullName(), DateOfBirth: record.GetDateOfBirth(),
	}})
}

var (
	outcomes = map[bridgev1.IdentityOutcome]provider.Outcome{
		bridgev1.IdentityOutcome_IDENTITY_OUTCOME_NOT_FOUND:   provider.NotFound,
		bridgev1.IdentityOutcome_IDENTITY_OUTCOME_REJECTED:    provider.Rejected,
		bridgev1.IdentityOutcome_IDENTITY_OUTCOME_NOT_COVERED: provider.NotCovered,
	}
	causes = map[connect.Code]provider.Cause{
		connect.CodeDeadlineExceeded:  provider.Timeout,
		connect.CodeUnavailable:       provider.Unreachable,
		connect.CodeUnauthenticated:   provider.Credentials,
		connect.CodePermissionDenied:  provider.Credentials,
		connect.CodeResourceExhausted: provider.Throttled,
	}
)

// unanswered keeps only an error's code, since its message may repeat the query.
func unanswered(outcome bridgev1.IdentityOutcome, err error) (provider.Answer, error) {
	if err != nil {
		cause, known := causes[connect.CodeOf(err)]
		if !known {
			cause = provider.VendorError
		}
		return provider.Answer{}, provider.Fail(cause, "RPC code %s", connect.CodeOf(err))
	}
	if known, ok := outcomes[outcome]; ok {
		return provider.Answer{Outcome: known}, nil
	}
	return provider.Answer{}, provider.Fail(provider.BadReply, "outcome %d", outcome)
}
