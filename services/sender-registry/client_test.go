package senderregistry_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/client"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/app"
)

func (r *registry) lookupURL() string { return "http://" + r.cfg.LookupListen }

func (w *world) goClient(urls ...string) *client.Client {
	c, err := client.New(client.Config{URLs: urls, TokenURL: w.Config(senderregistry.Name).Auth.TokenURL, APIKey: "test", Clock: w.Clock, Timeout: testenv.Patience})
	require.NoError(w.t, err)
	return c
}

func (w *world) local(urls ...string) *client.Local {
	local, err := w.goClient(urls...).Local(w.t.Context())
	require.NoError(w.t, err)
	w.t.Cleanup(local.Close)
	return local
}

func (w *world) awaitLocal(local *client.Local, value string, want senderv1.RegistryStatus, stale bool) {
	w.t.Helper()
	testenv.Await(w.t, fmt.Sprint("the copy to answer ", want, ", stale ", stale), func() bool {
		answer := local.Verify(value, w.owner.TenantID)
		return answer.Status == want && answer.Stale == stale
	})
}

func TestALocalCopyGivesTheRegistrysAnswers(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Verify.Unregistered = "relabel" })
	r.imported(r.owner, "ACMESHOP", "MY BANK", "+254712345678", "GONE")
	remote, local := r.goClient(r.lookupURL()), r.local(r.lookupURL())
	r.submit(r.owner, "APPLIED")
	r.tenant.Send(http.MethodPut, own(r.find("ACMESHOP"), "delegates", r.rival.TenantID.String()), app.Delegation{ExpiresAt: new(r.Clock.Now().Add(time.Hour))}).Expect(200)
	r.admin.Post(staff(r.find("GONE"), "revoke"), `{"reason": "fraud"}`).Expect(200)
	r.awaitLocal(local, "GONE", revoked, false)

	var questions []client.Question
	for len(questions) <= 1000 {
		for _, value := range []string{"acmeshop", "ACM3SHOP", "MY BANK", "254712345678", "GONE", "APPLIED", "NOBODY", "!"} {
			questions = append(questions, client.Question{SenderID: value, Tenant: r.owner.TenantID}, client.Question{SenderID: value, Tenant: r.rival.TenantID})
		}
	}
	answers, err := remote.VerifyAll(t.Context(), questions)
	require.NoError(t, err)
	for i, question := range questions {
		require.Equal(t, answers[i], local.Verify(question.SenderID, question.Tenant), question.SenderID)
	}
	assert.True(t, answers[1].Allowed())
	assert.Equal(t, "ACMESHOP", answers[2].LookalikeOf)

	r.advance(time.Hour)
	r.awaitLocal(local, "ACMESHOP", active, false)
	assert.False(t, local.Verify("ACMESHOP", r.rival.TenantID).Allowed())
}

func TestALocalCopyFailsClosedAndRecovers(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "ACME")
	url := r.lookupURL()
	link := testenv.Through(t, &url)
	local := r.local(url)

	link.Cut()
	r.awaitLocal(local, "ACME", active, true)
	require.Error(t, local.Err())
	r.suspend(r.find("ACME"))
	r.Clock.Advance(30 * time.Second)
	assert.True(t, local.Verify("ACME", r.owner.TenantID).Allowed())
	r.Clock.Advance(time.Second)
	assert.Equal(t, unknown, local.Verify("ACME", r.owner.TenantID).Status)

	link.Restore()
	r.awaitLocal(local, "ACME", suspended, false)
}

func TestALocalCopyIsNoFresherThanItsReplica(t *testing.T) {
	var cut links
	r := newRegistry(t, cut.through(t))
	r.imported(r.owner, "ACME")
	local := r.local(r.lookupURL())
	cut.nats.Cut()
	r.awaitListening(0)
	cut.postgres.Cut()
	r.awaitLocal(local, "ACME", active, true)

	// Heartbeats still come, and must not extend the replica's own 30 seconds.
	r.Clock.Advance(31 * time.Second)
	testenv.Await(t, "the replica to end the stream", func() bool { return local.Err() != nil })
	assert.Equal(t, unknown, local.Verify("ACME", r.owner.TenantID).Status)
}

func TestTheClientMovesToAnotherReplica(t *testing.T) {
	first := newRegistry(t)
	first.imported(first.owner, "ACME")
	second := first.replica()
	remote, local := first.goClient(first.lookupURL(), second.lookupURL()), first.local(first.lookupURL(), second.lookupURL())

	first.stop()
	answer, err := remote.Verify(t.Context(), "ACME", first.owner.TenantID)
	require.NoError(t, err)
	assert.True(t, answer.Allowed())
	second.suspend(second.find("ACME"))
	first.awaitLocal(local, "ACME", suspended, false)

	second.stop()
	answer, err = remote.Verify(t.Context(), "ACME", first.owner.TenantID)
	require.Error(t, err)
	assert.False(t, answer.Allowed())
}

func TestTheClientDoesNotTakeAnExpiredReplicasUnknown(t *testing.T) {
	var cut links
	healthy := newRegistry(t)
	healthy.imported(healthy.owner, "ACME")
	expired := healthy.replica(cut.through(t))
	cut.postgres.Cut()
	cut.nats.Cut()
	testenv.Await(t, "the replica to expire", func() bool {
		healthy.Clock.Advance(time.Minute)
		return expired.status("ACME", healthy.owner) == senderv1.RegistryStatus_REGISTRY_STATUS_UNKNOWN
	})
	healthy.awaitStale(false)

	one, err := healthy.goClient(expired.lookupURL(), healthy.lookupURL()).Verify(t.Context(), "ACME", healthy.owner.TenantID)
	require.NoError(t, err)
	assert.True(t, one.Allowed())
	all, err := healthy.goClient(expired.lookupURL(), healthy.lookupURL()).VerifyAll(t.Context(), []client.Question{{SenderID: "ACME", Tenant: healthy.owner.TenantID}})
	require.NoError(t, err)
	assert.True(t, all[0].Allowed())

	remote := healthy.goClient(expired.lookupURL(), healthy.lookupURL())
	healthy.stop()
	one, err = remote.Verify(t.Context(), "ACME", healthy.owner.TenantID)
	require.NoError(t, err)
	assert.True(t, one.Stale && !one.Allowed(), "with no better answer, it is the answer")
}

func TestWatchIsForServicesAndCountsAsLoad(t *testing.T) {
	r := newRegistry(t, func(cfg *senderregistry.Config) { cfg.Shared.MaxInFlight = 1 })
	r.imported(r.owner, "ACME")
	for _, url := range []string{r.lookupURL(), "http://" + r.cfg.Listen} {
		tenants, err := client.New(client.Config{URLs: []string{url}, Token: r.Token(r.owner)})
		require.NoError(t, err)
		_, err = tenants.Local(t.Context())
		assert.Equal(t, connect.CodePermissionDenied, connect.CodeOf(err))
	}

	conn, err := grpc.NewClient(r.cfg.GRPCListen, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+r.Token(testenv.Staff("router", auth.RoleService)))
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, senderv1connect.SenderIdRegistryServiceWatchProcedure)
	require.NoError(t, err)
	require.NoError(t, stream.SendMsg(&senderv1.WatchRequest{}))
	var snapshot senderv1.WatchResponse
	require.NoError(t, stream.RecvMsg(&snapshot))
	assert.Equal(t, "ACME", string(snapshot.GetEntries()[0].GetValue()))

	request := &senderv1.VerifyRequest{SenderId: "ACME", TenantId: r.owner.TenantID.String()}
	assert.Equal(t, codes.Unavailable, status.Code(conn.Invoke(ctx, verifyPath, request, &senderv1.VerifyResponse{})))
	_, err = r.lookups.Verify(t.Context(), request)
	assert.Equal(t, connect.CodeUnavailable, connect.CodeOf(err))
	require.NoError(t, conn.Close())
	testenv.Await(t, "the port to take calls again", func() bool {
		_, err := r.lookups.Verify(t.Context(), request)
		return err == nil
	})
}
