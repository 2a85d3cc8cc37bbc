package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

func TestIdentityHealthThroughTheGateway(t *testing.T) {
	s := harness.Up(t)
	tenant := s.As(s.Keys.Tenant)
	s.Sandbox().Send(http.MethodPut, "/control/providers/smile-id", `{"mode": "down"}`).Expect(http.StatusOK)
	for range 3 {
		tenant.Post("/api/v1/identity/resolve", `{"type": "BVN", "value": "22544332211"}`).Expect(http.StatusOK)
	}
	table := strings.Join(strings.Fields(s.CLI("providers").Expect(0).Stdout), " ")
	require.Contains(t, table, "NG degraded smile-id OPEN 3")
	require.Contains(t, table, "1 of 10 breakers open")

	const health = "/api/v1/identity/providers/health"
	for range 60 {
		require.Equal(t, "60", tenant.Get(health).Expect(http.StatusOK).Header.Get("RateLimit-Limit"))
	}
	refusal := tenant.Get(health)
	require.Contains(t, refusal.ExpectError(http.StatusTooManyRequests, "RATE_LIMITED").Message, "60 requests to this route in 3600 seconds")
	require.NotEmpty(t, refusal.Header.Get("Retry-After"))
	s.As(s.Keys.OtherTenant).Get(health).Expect(http.StatusOK)
}
