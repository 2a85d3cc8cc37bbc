package dlqreplayer_test

import (
	"testing"

	"connectrpc.com/connect"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/genproto/googleapis/rpc/errdetails"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/auth"
	"github.com/bonafide-trust/bonafide/pkg/events"
	deadletterv1 "github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/deadletter/v1/deadletterv1connect"
)

func TestRPCs(t *testing.T) {
	t.Parallel()
	f, ctx := setup(t), t.Context()
	through := func(client *testenv.Client) deadletterv1connect.DeadLetterServiceClient {
		return deadletterv1connect.NewDeadLetterServiceClient(client, client.URL)
	}
	tenant, operator := through(f.tenant), through(f.operator)
	id, kenyan := f.fail(failure{}), f.fail(failure{country: "KE"})
	f.PublishRaw(events.RequestFailed, []byte("not JSON"))
	poison := f.awaitPoison("dlq-requests", 1).ID

	page, err := tenant.ListDeadLetters(ctx, &deadletterv1.ListDeadLettersRequest{UnreplayedOnly: true, CountryCode: "ng", SubjectId: subjectID})
	require.NoError(t, err)
	require.Len(t, page.GetItems(), 1)
	assert.Equal(t, []string{id, subjectID, "pending"}, []string{page.GetItems()[0].GetDlqId(), page.GetItems()[0].GetSubjectId(), page.GetItems()[0].GetState()})

	counted, err := tenant.GetStats(ctx, &deadletterv1.GetStatsRequest{})
	require.NoError(t, err)
	assert.Equal(t, map[string]int64{"bvn": 2}, counted.GetByKind())
	counted, err = operator.GetStats(ctx, &deadletterv1.GetStatsRequest{})
	require.NoError(t, err)
	assert.Equal(t, map[string]int64{"bvn": 2, "poison": 1}, counted.GetByKind())

	shown, err := tenant.GetDeadLetter(ctx, &deadletterv1.GetDeadLetterRequest{DlqId: id})
	require.NoError(t, err)
	assert.JSONEq(t, originalRequest, shown.GetOriginalRequest())
	_, err = tenant.GetDeadLetter(ctx, &deadletterv1.GetDeadLetterRequest{DlqId: poison})
	assert.Equal(t, connect.CodeNotFound, connect.CodeOf(err))
	shown, err = operator.GetDeadLetter(ctx, &deadletterv1.GetDeadLetterRequest{DlqId: poison})
	require.NoError(t, err)
	assert.Equal(t, "not JSON", string(shown.GetEvent().GetBody()))

	replay := &deadletterv1.ReplayDeadLetterRequest{DlqId: id}
	_, err = through(f.as(&auth.Principal{Subject: "key", TenantID: f.caller.TenantID, Scopes: []auth.Scope{auth.ScopeIdentityRead}})).ReplayDeadLetter(ctx, replay)
	assert.Equal(t, connect.CodePermissionDenied, connect.CodeOf(err))

	f.owner.answer(id, providerDown("unavailable"))
	_, err = tenant.ReplayDeadLetter(ctx, replay)
	var refusal *connect.Error
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, connect.CodeUnavailable, refusal.Code())
	info, err := refusal.Details()[0].Value()
	require.NoError(t, err)
	assert.Equal(t, "provider_down", info.(*errdetails.ErrorInfo).GetMetadata()["status"])

	f.owner.answer(id, nil)
	replayed, err := tenant.ReplayDeadLetter(ctx, replay)
	require.NoError(t, err)
	assert.Equal(t, []string{"verified", f.show(id).VerificationID}, []string{replayed.GetStatus(), replayed.GetVerificationId()})

	discard, trail := &deadletterv1.DiscardDeadLetterRequest{DlqId: kenyan, Reason: "Not wanted"}, &deadletterv1.ListAuditEntriesRequest{DlqId: kenyan}
	_, err = tenant.DiscardDeadLetter(ctx, discard)
	assert.Equal(t, connect.CodePermissionDenied, connect.CodeOf(err))
	_, err = tenant.ListAuditEntries(ctx, trail)
	assert.Equal(t, connect.CodePermissionDenied, connect.CodeOf(err))
	discarded, err := operator.DiscardDeadLetter(ctx, discard)
	require.NoError(t, err)
	assert.Equal(t, "discarded", discarded.GetDeadLetter().GetState())
	entries, err := operator.ListAuditEntries(ctx, trail)
	require.NoError(t, err)
	require.Len(t, entries.GetItems(), 1)
	assert.Equal(t, []string{"olu", "Not wanted"}, []string{entries.GetItems()[0].GetActor(), entries.GetItems()[0].GetNote()})
}
