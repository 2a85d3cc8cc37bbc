package e2e

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The demo checks each answer that it shows, and fails on a wrong one.
func TestDemoRunsAgainAndAgain(t *testing.T) {
	t.Parallel()
	s := up(t)

	first := s.cli("demo").expect(0).stdout
	assert.Contains(t, first, "sends as DEMOSHOP: ACTIVE, ALLOW")
	assert.Contains(t, first, "sends as DEMOSHOP: TENANT_MISMATCH, BLOCK")
	assert.Contains(t, first, "answers with the code: level OTP")
	assert.Contains(t, first, "it looks like DEMOSHOP")

	assert.Contains(t, s.cli("demo").expect(0).stdout, "ACTIVE, ALLOW")
	assert.Contains(t, s.cli("verify", "demoshop").expect(0).stdout, "Demo Shop Ltd")
	assert.Contains(t, s.cli("verify", "DEMOSHOP", "--tenant", s.OtherTenantID).expect(3).stdout, "TENANT_MISMATCH")
	assert.Contains(t, s.cli("audit", "verify").expect(0).stdout, "intact")
}
