package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/bonafide-trust/bonafide/e2e/harness"
)

// The demo checks each answer that it shows, and fails on a wrong one.
func TestDemoRunsAgainAndAgain(t *testing.T) {
	t.Parallel()
	s := harness.Up(t)

	first := s.CLI("demo").Expect(0).Stdout
	assert.Contains(t, first, "sends as DEMOSHOP: ACTIVE, ALLOW")
	assert.Contains(t, first, "sends as DEMOSHOP: TENANT_MISMATCH, BLOCK")
	assert.Contains(t, first, "answers with the code: level OTP")
	assert.Contains(t, first, "it looks like DEMOSHOP")

	assert.Contains(t, s.CLI("demo").Expect(0).Stdout, "ACTIVE, ALLOW")
	assert.Contains(t, s.CLI("verify", "demoshop").Expect(0).Stdout, "Demo Shop Ltd")
	assert.Contains(t, s.CLI("verify", "DEMOSHOP", "--tenant", s.OtherTenantID).Expect(3).Stdout, "TENANT_MISMATCH")
	assert.Contains(t, s.CLI("audit", "verify").Expect(0).Stdout, "intact")
}
