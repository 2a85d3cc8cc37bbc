package api

import (
	"context"
	"net/http"

	"connectrpc.com/connect"

	identityv1 "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	"github.com/bonafide-trust/bonafide/pkg/input"
	"github.com/bonafide-trust/bonafide/pkg/rest"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/app"
	"github.com/bonafide-trust/bonafide/services/identity-resolver/internal/country"
)

// rpc implements IdentityResolverService.
type rpc struct{ *API }

func idempotencyKey(ctx context.Context) string {
	call, ok := connect.CallInfoForHandlerContext(ctx)
	if !ok {
		return ""
	}
	return rest.IdempotencyKey(&http.Request{Header: call.RequestHeader()})
}

func (rpc) Validate(_ context.Context, r *identityv1.ValidateRequest) (*identityv1.ValidateResponse, error) {
	validity, err := app.Validate(app.Identifier{Country: r.GetCountry(), Type: r.GetType(), Value: r.GetValue()})
	return &identityv1.ValidateResponse{Valid: validity.Valid, Normalised: validity.Normalised, Reason: validity.Reason}, err
}

func (s rpc) Resolve(ctx context.Context, r *identityv1.ResolveRequest) (*identityv1.ResolveResponse, error) {
	given := app.Identifier{
		Country: r.GetCountry(), Type: r.GetType(), Value: r.GetValue(), Consent: consentOf(r.GetConsent()), SubjectID: r.GetSubjectId(),
	}
	resolution, err := s.App.Resolve(ctx, given, idempotencyKey(ctx))
	return resolutionMessage(resolution), err
}

func (s rpc) run(ctx context.Context, topic country.Topic, common verificationRequest, request app.Request) (*identityv1.Verification, error) {
	request.Country, request.SubjectID, request.Consent = common.GetCountry(), common.GetSubjectId(), consentOf(common.GetConsent())
	v, err := s.App.Verify(ctx, topic, request, idempotencyKey(ctx))
	return verificationMessage(v), err
}

// verificationRequest is what the requests of all verifications have.
type verificationRequest interface {
	GetCountry() string
	GetSubjectId() string
	GetConsent() *identityv1.Consent
}

func (s rpc) Verify(ctx context.Context, r *identityv1.VerifyRequest) (*identityv1.VerifyResponse, error) {
	v, err := s.run(ctx, app.ByType, r, app.Request{Type: r.GetType(), Value: r.GetValue(), MatchAgainst: claimOf(r.GetMatchAgainst())})
	return &identityv1.VerifyResponse{Verification: v}, err
}

func (s rpc) VerifyAccount(ctx context.Context, r *identityv1.VerifyAccountRequest) (*identityv1.VerifyAccountResponse, error) {
	v, err := s.run(ctx, country.Account, r, app.Request{AccountNumber: r.GetAccountNumber(), BankCode: r.GetBankCode(), ExpectedName: r.GetExpectedName()})
	return &identityv1.VerifyAccountResponse{Verification: v}, err
}

func (s rpc) CheckLiveness(ctx context.Context, r *identityv1.CheckLivenessRequest) (*identityv1.CheckLivenessResponse, error) {
	v, err := s.run(ctx, country.Liveness, r, app.Request{Image: imageOf(r.GetImage())})
	return &identityv1.CheckLivenessResponse{Verification: v}, err
}

func (s rpc) MatchFace(ctx context.Context, r *identityv1.MatchFaceRequest) (*identityv1.MatchFaceResponse, error) {
	v, err := s.run(ctx, country.FaceMatch, r, app.Request{Selfie: imageOf(r.GetSelfie()), Reference: imageOf(r.GetReference())})
	return &identityv1.MatchFaceResponse{Verification: v}, err
}

func (s rpc) EraseSubject(ctx context.Context, r *identityv1.EraseSubjectRequest) (*identityv1.EraseSubjectResponse, error) {
	request := app.ErasureRequest{SubjectID: r.GetSubjectId(), LookupIDs: r.GetLookupIds()}
	for _, given := range r.GetIdentifiers() {
		identifier := app.Identifier{Country: given.GetCountry(), Type: given.GetType(), Value: given.GetValue()}
		request.Identifiers = append(request.Identifiers, identifier)
	}
	erased, err := s.App.Erase(ctx, request)
	return &identityv1.EraseSubjectResponse{
		Verifications: int64(erased.Verifications), Lookups: int64(erased.Lookups), DeadLetters: int64(erased.DeadLetters),
	}, err
}

func (s rpc) GetVerification(ctx context.Context, r *identityv1.GetVerificationRequest) (*identityv1.GetVerificationResponse, error) {
	v, err := s.App.Verification(ctx, input.IDOrNil(r.GetVerificationId()))
	return &identityv1.GetVerificationResponse{Verification: verificationMessage(v)}, err
}

func (s rpc) GetProviderHealth(ctx context.Context, _ *identityv1.GetProviderHealthRequest) (*identityv1.GetProviderHealthResponse, error) {
	return healthMessage(s.Fleet.Report(ctx)), nil
}
