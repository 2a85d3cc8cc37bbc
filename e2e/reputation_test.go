package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderv1 "github.com/bonafide-trust/bonafide/pkg/gen/sender/v1"
	"github.com/bonafide-trust/bonafide/pkg/gen/sender/v1/senderv1connect"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

func TestReputationSuspendsAndStartsAfresh(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)
	admin, js := s.As(s.Keys.Admin), testenv.ConnectJetStream(t, s.NATSURL)
	registry := senderv1connect.NewSenderIdRegistryServiceClient(testenv.NewClient(t, s.LookupURL, s.Keys.Service), s.LookupURL)
	fraud := func(at time.Time, score float64) {
		_, err := js.Publish(t.Context(), "fraud.detected.ait.v1", fmt.Appendf(nil,
			`{"eventId": %q, "at": %q, "subjectScope": "SENDER_ID", "subjectId": "quickloan", "score": %g}`, uuid.NewString(), at.Format(time.RFC3339Nano), score))
		require.NoError(t, err)
	}
	awaitScore := func(score int32) (answer *senderv1.VerifyResponse) {
		s.Await(fmt.Sprint("a score of ", score), func() bool {
			var err error
			answer, err = registry.Verify(t.Context(), &senderv1.VerifyRequest{SenderId: "QUICKLOAN", TenantId: s.TenantID})
			require.NoError(t, err)
			return answer.GetReputationScore() == score
		})
		return answer
	}

	// The first signal outruns the registration.
	began := time.Now()
	fraud(began, 0.6)
	admin.Post("/v1/admin/sender-ids/import", []byte("value,tenantId,registrantOrgName\nQUICKLOAN,"+s.TenantID+",Quick Loans\n")).Expect(http.StatusOK)
	assert.Equal(t, senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, awaitScore(38).GetStatus())
	fraud(time.Now(), 0.9)
	s.Await("the suspension", func() bool { return awaitScore(20).GetStatus() == senderv1.RegistryStatus_REGISTRY_STATUS_SUSPENDED })

	id := testenv.Decode[rest.Page[struct{ SenderIDInternalID string }]](admin.Get("/v1/admin/sender-ids")).Items[0].SenderIDInternalID
	record := "/v1/admin/sender-ids/" + id
	assert.Contains(t, string(admin.Get(record+"/audit").Expect(http.StatusOK).Body), `"fraud":-30`)
	assert.Regexp(t, `(?s)Score 20,.*fraud +-30.00`, s.CLI("reputation", "show", "quickloan").Expect(0).Stdout)
	assert.Contains(t, s.CLI("reputation", "show", "quickloan", "--key", s.Keys.Tenant, "--json").Expect(0).Stdout, `"fraudScoreSum": 1.5`)
	assert.Contains(t, s.CLI("reputation", "show", "quickloan", "--key", s.Keys.OtherTenant).Expect(1).Stderr, "no registration")

	evidence := testenv.Decode[struct{ URL string }](admin.Post("/v1/admin/evidence", []byte("The account was closed.")).Expect(http.StatusCreated))
	reactivated := admin.Post(record+"/reactivate", map[string]string{"reason": "Remedied.", "remediationEvidenceUrl": evidence.URL}).Expect(http.StatusOK)
	assert.Contains(t, string(reactivated.Body), "probationUntil")
	s.Await("the worker to note the reactivation", func() bool {
		history := s.As(s.Keys.Tenant).Get("/v1/sender-ids/" + id + "/reputation/history").Expect(http.StatusOK)
		return strings.Contains(string(history.Body), `"previousScore":20,"score":50,"trigger":"REACTIVATION"`)
	})
	fraud(began, 1)
	fraud(time.Now(), 0.1)
	assert.Equal(t, senderv1.RegistryStatus_REGISTRY_STATUS_ACTIVE, awaitScore(48).GetStatus())
	assert.Contains(t, s.CLI("reputation", "recompute").Expect(0).Stdout, "recomputed: 1. Changed: 0.")

	reputation, err := registry.GetReputation(t.Context(), &senderv1.GetReputationRequest{SenderId: "QUICKLOAN", IncludeTrend: true})
	require.NoError(t, err)
	assert.Equal(t, -2.0, reputation.GetFactors().GetFraud())
	assert.Contains(t, s.CLI("audit", "verify").Expect(0).Stdout, "intact")
}
