package e2e

import (
	"encoding/json"
	"net/http"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/bonafide-trust/bonafide/e2e/harness"
	"github.com/bonafide-trust/bonafide/internal/testenv"
	"github.com/bonafide-trust/bonafide/pkg/rest"
)

type receivedWebhook struct{ ID, Timestamp, Signature, Body string }

type webhookBody struct {
	Type, TenantID string
	Data           struct{ VerificationID string }
}

func TestASignedInTenantHearsFromEveryService(t *testing.T) {
	t.Parallel()
	s := harness.Up(t, "BONAFIDE_EIDV_BUDGET=1m")
	signedIn := func(user string) *testenv.Client {
		return s.As(testenv.Decode[oauth2.Token](s.Sandbox().Post("/control/oidc/token", `{"user": "`+user+`"}`).Expect(http.StatusOK)).AccessToken)
	}
	signedIn("reviewer").Get("/v1/admin/sender-ids").Expect(http.StatusOK)
	signedIn("on-call").Get("/v1/admin/dlq").Expect(http.StatusOK)
	tenant := signedIn("tenant")
	tenant.Get("/v1/admin/sender-ids").ExpectError(http.StatusForbidden, "FORBIDDEN")

	subscribe := func(url string) *testenv.Response {
		return tenant.Post("/v1/webhooks", `{"url": "`+url+`", "eventTypes": ["sender.*", "identity.*", "eidv.*"]}`)
	}
	subscribe("https://hooks.example/").ExpectError(http.StatusBadRequest, "BAD_REQUEST")
	created := testenv.Decode[struct{ Secret string }](subscribe(s.SandboxURL + "/webhooks/mine").Expect(http.StatusCreated))
	verifier, err := standardwebhooks.NewWebhook(created.Secret)
	require.NoError(t, err)

	s.CLI("demo").Expect(0)
	eidvVerify(t, s.As(s.Keys.OtherTenant), "NZ", "Ngata")
	check := eidvVerify(t, tenant, "NZ", "Ngata")
	s.Await("events from each service", func() bool {
		heard := map[string]bool{}
		for _, got := range testenv.Decode[rest.Page[receivedWebhook]](s.Sandbox().Get("/control/webhooks/mine")).Items {
			header := http.Header{"Webhook-Id": {got.ID}, "Webhook-Timestamp": {got.Timestamp}, "Webhook-Signature": {got.Signature}}
			require.NoError(t, verifier.VerifyIgnoringTimestamp([]byte(got.Body), header))
			var body webhookBody
			require.NoError(t, json.Unmarshal([]byte(got.Body), &body))
			require.Equal(t, s.TenantID, body.TenantID)
			heard[body.Type], heard[body.Data.VerificationID] = true, true
		}
		return heard["sender.activated"] && heard["sender.reputation_changed"] &&
			heard["identity.verification_completed"] && heard["eidv.check_completed"] && heard[check.ID]
	})
}
