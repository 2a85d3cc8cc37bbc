// Package bridge asks an operator's own IdentityBridgeService, which stands in
// front of a register that publishes no contract.
package bridge

import (
	"context"

	"connectrpc.com/connect"

	bridgev1 "github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/bridge/v1/bridgev1connect"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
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

// SendsClaim is true of a passport, which some registers find only with the surname.
func (Adapter) SendsClaim(route provider.Route) bool { return route.Topic == country.Passport }

// Ask makes one call.
func (a Adapter) Ask(ctx context.Context, query provider.Query) (provider.Answer, error) {
	if query.Topic.IsBiometric() {
		reply, err := a.client.AssessFace(ctx, &bridgev1.AssessFaceRequest{Country: query.Country, Selfie: query.Selfie, Reference: query.Reference})
		if reply.GetOutcome() != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
			return unanswered(reply.GetOutcome(), err)
		}
		// A match without its score would fall under our threshold, and fail the customer.
		if query.Topic == country.FaceMatch && reply.GetPassed() && reply.GetScore() == 0 {
			return provider.Answer{}, provider.Fail(provider.BadReply, "a match without a score")
		}
		return provider.AnswerWithFace(reply.GetPassed(), reply.GetScore())
	}
	request := &bridgev1.LookUpIdentityRequest{Country: query.Country, Type: string(query.Topic), Value: query.Value, BankCode: query.BankCode}
	if a.SendsClaim(query.Route()) {
		request.Surname = query.Claim.LastName
	}
	reply, err := a.client.LookUpIdentity(ctx, request)
	if reply.GetOutcome() != bridgev1.IdentityOutcome_IDENTITY_OUTCOME_ANSWERED {
		return unanswered(reply.GetOutcome(), err)
	}
	record := reply.GetRecord()
	return provider.AnswerWith(provider.Profile{Gender: record.GetGender(), Standing: standingOf(record), Person: match.Person{
		FirstName: record.GetFirstName(), MiddleName: record.GetMiddleName(), LastName: record.GetLastName(),
		FullName: record.GetFullName(), DateOfBirth: record.GetDateOfBirth(),
	}})
}

// standingOf goes by blocked alone for a bridge that states no life status.
func standingOf(record *bridgev1.IdentityRecord) provider.Standing {
	standing := provider.Standing{Blocked: record.GetBlocked()}
	switch record.GetLifeStatus() {
	case bridgev1.LifeStatus_LIFE_STATUS_UNSPECIFIED:
		return standing
	case bridgev1.LifeStatus_LIFE_STATUS_ALIVE:
		return standing.WithLife(provider.Alive)
	case bridgev1.LifeStatus_LIFE_STATUS_DECEASED:
		return standing.WithLife(provider.Deceased)
	default:
		return standing.WithLife(provider.LifeUnknown)
	}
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
		connect.CodeInvalidArgument:   provider.BadRequest,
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
