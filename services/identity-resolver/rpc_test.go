package identityresolver_test

import (
	"testing"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	identityv1 "github.com/bonafide-trust/bonafide/pkg/gen/identity/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/identity/v1/identityv1connect"
)

func TestConnectService(t *testing.T) {
	w, ctx := newWorld(t), t.Context()
	as := func(c *testenv.Client) identityv1connect.IdentityResolverServiceClient {
		return identityv1connect.NewIdentityResolverServiceClient(c, c.URL)
	}
	client, bvn := as(w.tenant), w.newBVN()
	const verified = identityv1.VerificationStatus_VERIFICATION_STATUS_VERIFIED

	validity, err := client.Validate(ctx, &identityv1.ValidateRequest{Type: "PHONE", Value: "0805 555 0101"})
	require.NoError(t, err)
	require.Equal(t, "+2348055550101", validity.GetNormalised())
	_, err = client.Resolve(ctx, &identityv1.ResolveRequest{Type: "BVN", Value: "1"})
	require.Equal(t, connect.CodeInvalidArgument, connect.CodeOf(err))
	resolved, err := client.Resolve(ctx, &identityv1.ResolveRequest{Type: "BVN", Value: bvn})
	require.NoError(t, err)
	require.Equal(t, identityv1.ResolveOutcome_RESOLVE_OUTCOME_FOUND, resolved.GetOutcome())
	require.Equal(t, ngozi.DateOfBirth, resolved.GetProfile().GetDateOfBirth())

	keyed := as(w.tenant.With("Idempotency-Key", "once"))
	request := &identityv1.VerifyRequest{
		Type: "BVN", Value: bvn, SubjectId: "s", MatchAgainst: &identityv1.Claim{FirstName: ngozi.FirstName, LastName: ngozi.LastName},
		Consent: &identityv1.Consent{Reference: "form", ObtainedAt: timestamppb.New(w.Clock.Now())},
	}
	first, err := keyed.Verify(ctx, request)
	require.NoError(t, err)
	again, err := keyed.Verify(ctx, request)
	require.NoError(t, err)
	byID := &identityv1.GetVerificationRequest{VerificationId: first.GetVerification().GetVerificationId()}
	require.Equal(t, byID.GetVerificationId(), again.GetVerification().GetVerificationId())
	stored, err := client.GetVerification(ctx, byID)
	require.NoError(t, err)
	require.Equal(t, verified, stored.GetVerification().GetStatus())
	require.Equal(t, "match", stored.GetVerification().GetFields()["lastName"])
	require.Equal(t, "form", stored.GetVerification().GetConsent().GetReference())
	_, err = as(w.Client(w.address, testenv.Tenant())).GetVerification(ctx, byID)
	require.Equal(t, connect.CodeNotFound, connect.CodeOf(err))

	account, err := client.VerifyAccount(ctx, &identityv1.VerifyAccountRequest{SubjectId: "s", AccountNumber: "0123456785", BankCode: "058", ExpectedName: "A B"})
	require.NoError(t, err)
	require.Equal(t, identityv1.VerificationStatus_VERIFICATION_STATUS_PROVIDER_DOWN, account.GetVerification().GetStatus())
	require.NotEmpty(t, account.GetVerification().GetDlqId())

	image := &identityv1.Image{Source: &identityv1.Image_Content{Content: []byte(pngMagic + "sandbox:spoof")}}
	live, err := client.CheckLiveness(ctx, &identityv1.CheckLivenessRequest{SubjectId: "s", Image: image})
	require.NoError(t, err)
	require.Equal(t, identityv1.VerificationStatus_VERIFICATION_STATUS_FAILED, live.GetVerification().GetStatus())
	faces, err := client.MatchFace(ctx, &identityv1.MatchFaceRequest{SubjectId: "s", Selfie: image, Reference: image})
	require.NoError(t, err)
	require.Equal(t, verified, faces.GetVerification().GetStatus())

	report, err := client.GetProviderHealth(ctx, &identityv1.GetProviderHealthRequest{})
	require.NoError(t, err)
	require.Equal(t, identityv1.HealthStatus_HEALTH_STATUS_HEALTHY, report.GetOverall().GetStatus())
	require.EqualValues(t, 10, report.GetOverall().GetTotalProviders())
	require.Equal(t, identityv1.BreakerState_BREAKER_STATE_CLOSED, report.GetCountries()[0].GetProviders()[0].GetState())
}
