package senderregistry_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bonafide-trust/bonafide/internal/testenv"
	senderregistry "github.com/bonafide-trust/bonafide/services/sender-registry"
	"github.com/bonafide-trust/bonafide/services/sender-registry/internal/audit"
)

func (r *registry) checkAudit(anchor string) audit.Report {
	return testenv.Decode[audit.Report](r.admin.Get("/v1/admin/audit/verify?anchor=" + anchor).Expect(200))
}

func TestTheDatabaseGuardsTheAuditLog(t *testing.T) {
	r := newRegistry(t)
	assert.True(t, r.checkAudit("").Intact)
	r.imported(r.owner, "ONE", "TWO")

	for statement, refusal := range map[string]string{
		`UPDATE sender_registry.audit_log SET entry = '{}'`:                                                                   "append-only",
		`DELETE FROM sender_registry.audit_log`:                                                                               "append-only",
		`TRUNCATE sender_registry.audit_log`:                                                                                  "append-only",
		`INSERT INTO sender_registry.audit_log VALUES (3, gen_random_uuid(), '{}', sha256(''))`:                               "extend the chain",
		`INSERT INTO sender_registry.audit_log SELECT 9, registration_id, entry, hash FROM sender_registry.audit_log LIMIT 1`: "extend the chain",
	} {
		_, err := r.DB(senderregistry.Name).Exec(t.Context(), statement)
		assert.ErrorContains(t, err, refusal)
		_, err = r.Superuser().Exec(t.Context(), statement)
		assert.ErrorContains(t, err, refusal)
	}
	report := r.checkAudit("")
	assert.True(t, report.Intact)
	assert.EqualValues(t, 2, report.Entries)
}

func TestVerifyingTheAuditLogFindsTampering(t *testing.T) {
	r := newRegistry(t)
	r.imported(r.owner, "A1", "A2", "A3", "A4", "A5")
	anchor := r.checkAudit("").Head
	// This is what a superuser can do, with the triggers off.
	tamper := func(statements string) {
		_, err := r.Superuser().Exec(t.Context(), `SET LOCAL session_replication_role = replica; SET LOCAL search_path = sender_registry; `+statements)
		require.NoError(t, err)
	}
	tamper(`CREATE TABLE good_log AS TABLE audit_log; CREATE TABLE good_head AS TABLE head`)
	restore := `DELETE FROM audit_log; INSERT INTO audit_log TABLE good_log; DELETE FROM head; INSERT INTO head TABLE good_head;`

	for statement, finding := range map[string]string{
		`UPDATE audit_log SET entry = replace(entry, 'admin', 'nobody') WHERE seq = 3`: "entry 3 was altered",
		`UPDATE audit_log SET registration_id = gen_random_uuid() WHERE seq = 2`:       "entry 2 was altered",
		`DELETE FROM audit_log WHERE seq = 1`:                                          "entry 1 was removed",
		`DELETE FROM audit_log WHERE seq IN (2, 3)`:                                    "entry 2 was removed, and so were those after it up to 3",
		`DELETE FROM audit_log WHERE seq = 5`:                                          "entry 5 was removed",
		`DELETE FROM audit_log`:                                                        "entry 1 was removed",
	} {
		tamper(restore + statement)
		report := r.checkAudit("")
		require.False(t, report.Intact, statement)
		assert.Contains(t, report.Problems[0].Message, finding)
	}

	// With the head moved back too, only an anchor from outside can tell.
	tamper(restore + `DELETE FROM audit_log WHERE seq = 5; UPDATE head SET audit_seq = 4, audit_hash = (SELECT hash FROM audit_log WHERE seq = 4)`)
	assert.True(t, r.checkAudit("").Intact)
	assert.False(t, r.checkAudit(anchor).Intact)

	tamper(restore)
	r.imported(r.owner, "A6")
	assert.True(t, r.checkAudit(anchor).Intact)
	r.admin.Get("/v1/admin/audit/verify?anchor=nonsense").ExpectError(400, "BAD_REQUEST")
}
