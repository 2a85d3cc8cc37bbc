package senderregistry_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
)

const verifyPath = senderv1connect.SenderIdRegistryServiceVerifyProcedure

func TestVerifyAnswers(t *testing.T) {
	r := newRegistry(t)
	r.activated("Acme")
	r.imported(r.owner, "+254712345678", "1234", "PAUSED", "MY BANK")
	r.suspend(r.find("PAUSED"))
	router := r.Client(r.cfg.LookupListen, testenv.Staff("router", auth.RoleService))

	reply := router.Post(verifyPath, `{"senderId": " acme ", "tenantId": "`+strings.ToUpper(r.owner.TenantID.String())+`"}`).Expect(200)
	assert.JSONEq(t, `{
		"status": "REGISTRY_STATUS_ACTIVE", "action": "ACTION_ALLOW", "verificationLevel": "VERIFICATION_LEVEL_DOCUMENT", "reputationScore": 50,
		"exceededRequiredLevel": true, "registrantOrgName": "Acme Ltd", "lastVerifiedAt": "`+r.Clock.Now().Format("2006-01-02T15:04:05Z")+`"}`, string(reply.Body))

	const alpha, short, long = senderv1.SenderIdType_SENDER_ID_TYPE_ALPHA, senderv1.SenderIdType_SENDER_ID_TYPE_SHORT, senderv1.SenderIdType_SENDER_ID_TYPE_LONG
	cases := []struct {
		value string
		typ   senderv1.SenderIdType
		as    *auth.Principal
		want  senderv1.RegistryStatus
	}{
		{"ACME", alpha, r.rival, mismatch}, {"ACME", short, r.owner, unknown}, {"ACME!", 0, r.owner, unknown}, {"NOBODY", 0, r.owner, unknown},
		{"+254 712 345 678", long, r.owner, active}, {"254712345678", 0, r.owner, active}, {"12-34", 0, r.owner, active},
		{"1234", alpha, r.owner, unknown}, {"12X34", short, r.owner, unknown}, {"PAUSED", 0, r.owner, suspended}, {"PAUSED", 0, r.rival, suspended},
		{strings.Repeat("A", 500), 0, r.owner, unknown}, {"PAUſED", 0, r.owner, unknown}, {"", 0, r.owner, unknown},
	}
	var batch senderv1.BatchVerifyRequest
	for _, c := range cases {
		batch.Requests = append(batch.Requests, &senderv1.VerifyRequest{SenderId: c.value, Type: c.typ, TenantId: c.as.TenantID.String()})
	}
	answers, err := r.lookups.BatchVerify(t.Context(), &batch)
	require.NoError(t, err)
	require.Len(t, answers.GetResponses(), len(cases))
	for i, answer := range answers.GetResponses() {
		assert.Equal(t, cases[i].want, answer.GetStatus(), cases[i].value)
		assert.Equal(t, cases[i].want == active, answer.GetAction() == senderv1.Action_ACTION_ALLOW, cases[i].value)
		assert.Equal(t, cases[i].want != active, answer.GetAction() == senderv1.Action_ACTION_BLOCK, cases[i].value)
	}
	assert.Equal(t, 1.0, router.Metric(`sid_verify_total{status="TENANT_MISMATCH"}`))

	bank := r.verify("my bank", r.owner)
	assert.Equal(t, "BANKING", bank.GetRestrictedCategory())
	assert.False(t, bank.GetExceededRequiredLevel())

	relabelling := r.replica(func(cfg *senderregistry.Config) { cfg.Verify.Unregistered = "RELABEL" })
	assert.Equal(t, senderv1.Action_ACTION_RELABEL, relabelling.verify("NOBODY", r.owner).GetAction())
	assert.Equal(t, senderv1.Action_ACTION_BLOCK, relabelling.verify("ACME", r.rival).GetAction())
}

func TestVerifyRefusesBadRequests(t *testing.T) {
	r := newRegistry(t)
	valid := &senderv1.VerifyRequest{SenderId: "ACME", TenantId: r.owner.TenantID.String()}
	for field, request := range map[string]*senderv1.VerifyRequest{
		"sender_id": {TenantId: valid.GetTenantId()},
		"tenant_id": {SenderId: "ACME", TenantId: "acme"},
		"type":      {SenderId: "ACME", TenantId: valid.GetTenantId(), Type: 9},
	} {
		_, err := r.lookups.Verify(t.Context(), request)
		assert.Equal(t, connect.CodeInvalidArgument, connect.CodeOf(err))
		assert.ErrorContains(t, err, field)
	}
	_, err := r.lookups.BatchVerify(t.Context(), &senderv1.BatchVerifyRequest{Requests: []*senderv1.VerifyRequest{valid, {SenderId: "ACME"}}})
	assert.ErrorContains(t, err, "requests[1].tenant_id")

	full := slices.Repeat([]*senderv1.VerifyRequest{valid}, 1000)
	_, err = r.lookups.BatchVerify(t.Context(), &senderv1.BatchVerifyRequest{Requests: full})
	require.NoError(t, err)
	_, err = r.lookups.BatchVerify(t.Context(), &senderv1.BatchVerifyRequest{Requests: append(full, valid)})
	assert.Equal(t, connect.CodeInvalidArgument, connect.CodeOf(err))
}

func TestVerifySpeaksEveryProtocolOnBothPorts(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	request := &senderv1.VerifyRequest{SenderId: "ACME", TenantId: r.owner.TenantID.String()}
	service, want := testenv.Staff("router", auth.RoleService), r.verify("ACME", r.owner)
	require.Equal(t, active, want.GetStatus())

	for _, protocol := range []connect.ClientOption{connect.WithGRPCWeb(), connect.WithProtoJSON(), connect.WithHTTPGet()} {
		client := senderv1connect.NewSenderIdRegistryServiceClient(r.Client(r.cfg.LookupListen, service), "http://"+r.cfg.LookupListen, protocol)
		answer, err := client.Verify(t.Context(), request)
		require.NoError(t, err)
		assert.True(t, proto.Equal(want, answer))
	}

	as := func(caller *auth.Principal) context.Context {
		return metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+r.Token(caller))
	}
	for _, address := range []string{r.cfg.LookupListen, r.cfg.GRPCListen} {
		conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
		require.NoError(t, err)
		var answer senderv1.VerifyResponse
		require.NoError(t, conn.Invoke(as(service), verifyPath, request, &answer))
		assert.True(t, proto.Equal(want, &answer))
		assert.Equal(t, codes.InvalidArgument, status.Code(conn.Invoke(as(service), verifyPath, &senderv1.VerifyRequest{}, &answer)))
		assert.Equal(t, codes.Unauthenticated, status.Code(conn.Invoke(t.Context(), verifyPath, request, &answer)))
		assert.Equal(t, codes.PermissionDenied, status.Code(conn.Invoke(as(r.owner), verifyPath, request, &answer)))

		health, err := healthv1.NewHealthClient(conn).Check(t.Context(), &healthv1.HealthCheckRequest{Service: senderv1connect.SenderIdRegistryServiceName})
		require.NoError(t, err)
		assert.Equal(t, healthv1.HealthCheckResponse_SERVING, health.GetStatus())

		reflection, err := reflectionv1.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
		require.NoError(t, err)
		require.NoError(t, reflection.Send(&reflectionv1.ServerReflectionRequest{
			MessageRequest: &reflectionv1.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: senderv1connect.SenderIdRegistryServiceName},
		}))
		described, err := reflection.Recv()
		require.NoError(t, err)
		assert.Contains(t, string(described.GetFileDescriptorResponse().GetFileDescriptorProto()[0]), "BatchVerify")
		require.NoError(t, conn.Close())
	}
}

func TestATenantAsksOnlyAsItself(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")

	assert.Contains(t, string(r.tenant.Post(verifyPath, `{"senderId": "ACME"}`).Expect(200).Body), "REGISTRY_STATUS_ACTIVE")
	assert.Contains(t, string(r.otherTenant.Post(verifyPath, `{"senderId": "ACME"}`).Expect(200).Body), "TENANT_MISMATCH")
	asOwner := `{"senderId": "ACME", "tenantId": "` + r.owner.TenantID.String() + `"}`
	r.otherTenant.Post(verifyPath, asOwner).Expect(http.StatusForbidden)
	r.otherTenant.Post(senderv1connect.SenderIdRegistryServiceBatchVerifyProcedure, `{"requests": [{"senderId": "X"}, `+asOwner+`]}`).Expect(http.StatusForbidden)
	r.otherTenant.Post(senderv1connect.SenderIdRegistryServiceGetReputationProcedure, `{"senderId": "ACME"}`).Expect(http.StatusNotFound)
	r.tenant.Post(senderv1connect.SenderIdRegistryServiceGetReputationProcedure, `{"senderId": "ACME"}`).Expect(http.StatusOK)
}
