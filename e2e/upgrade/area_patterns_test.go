package upgrade

import (
	"fmt"
	"net/http"

	"github.com/stretchr/testify/assert"
)

// patterns covers restricted patterns. A build may improve the starting ones, but
// never one that the operator has added, changed or retired.
type patterns struct {
	tenant account
	// operators holds the operator's patterns as the release listed them, by id.
	operators map[string]string
}

const (
	patternsPath = "/v1/admin/restricted-patterns"

	paymentBrandsPattern   = "00000000-0000-4000-8000-000000000002"
	mobileOperatorsPattern = "00000000-0000-4000-8000-000000000006"
	healthServicesPattern  = "00000000-0000-4000-8000-000000000007"
)

func (p *patterns) before(s *stack) {
	admin, tenant := s.admin(), s.newTenant("Patterns Ltd")
	p.tenant = tenant.account
	const needsLetter = `{"pattern": %q, "description": "Ours", "category": "BANKING",
		"requiredVerificationLevel": "NOTARISED", "requiredDocTypes": ["REGULATOR_LETTER"], "requiresVerifiedSignatory": true}`
	added := admin.post(patternsPath, fmt.Sprintf(needsLetter, `\bLOANS?\b`)).field("patternId")
	admin.put(patternsPath+"/"+paymentBrandsPattern, fmt.Sprintf(needsLetter, `\b(VISA|PAYSTACK)\b`))
	admin.delete(patternsPath+"/"+mobileOperatorsPattern).has("active", "false")

	// Here the operator keeps the expression, and changes only what it requires.
	health := s.listedPattern(healthServicesPattern)
	admin.put(patternsPath+"/"+healthServicesPattern, fmt.Sprintf(needsLetter, health.field("pattern")))

	p.operators = map[string]string{}
	for _, id := range []string{added, paymentBrandsPattern, mobileOperatorsPattern, healthServicesPattern} {
		p.operators[id] = string(s.listedPattern(id).body)
	}
	s.reviewer().remember(patternsPath+"?limit=200", mayGrow("items"), mayChange("items.#.pattern"), mayChange("items.#.description"))
	s.rememberSenders(tenant.apply("FAST LOANS", tenant.upload("REGULATOR_LETTER", pngFile(s.t, cyan))))
}

func (p *patterns) after(s *stack) {
	for id, listed := range p.operators {
		assert.Empty(s.t, allowances{}.compare([]byte(listed), s.listedPattern(id).body), "the operator's pattern %s", id)
	}
	tenant := s.asTenant(p.tenant)
	operators := []string{"EASY LOAN", "PAYSTACK", "MY HOSPITAL"}
	untouched := []string{"ACME BANK", "P0L1CE", "KRA", "112", "NETFLIX", "GTBANK", "POLICEKE"}
	for _, value := range append(operators, untouched...) {
		tenant.assertRefused(value, http.StatusUnprocessableEntity, "SID_RESTRICTED_REQUIREMENTS_UNMET")
	}
	// The first was edited out of its pattern, and the second's pattern was retired. Only a starting
	// pattern that the operator had left alone would catch the last two.
	for _, value := range []string{"PAYPAL", "VODAFONE", "BURBANK", "MPESAKE", "MYHOSPITAL"} {
		tenant.get(tenant.apply(value).ownPath()).has("restrictedPatternMatched", "false")
	}
}

func (s *stack) listedPattern(id string) reply {
	s.t.Helper()
	item := s.reviewer().get(patternsPath + "?limit=200").field(fmt.Sprintf(`items.#(patternId==%q)`, id))
	return reply{s: s, body: []byte(item)}
}
