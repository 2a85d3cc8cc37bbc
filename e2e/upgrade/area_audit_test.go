package upgrade

import "github.com/stretchr/testify/assert"

// auditChain covers the registry's audit chain, to which the other areas add every kind of entry.
type auditChain struct {
	sender sender
	anchor string
}

const auditPath = "/v1/admin/audit/verify"

func (a *auditChain) before(s *stack) {
	a.sender = s.newTenant("Audited Ltd").importSender("AUDITED")
	a.anchor = s.admin().get(auditPath).has("intact", "true").field("head")
	// A migration may add entries.
	s.admin().remember(auditPath+"?anchor="+a.anchor, mayChange("head"), mayChange("entries"))
}

func (a *auditChain) after(s *stack) {
	head := s.admin().get(auditPath+"?anchor="+a.anchor).has("intact", "true").field("head")
	s.suspend(a.sender)
	extended := s.admin().get(auditPath+"?anchor="+head).has("intact", "true")
	assert.NotEqual(s.t, head, extended.field("head"))
	s.CLI("audit", "verify", "--anchor", a.anchor).Expect(0)
}
