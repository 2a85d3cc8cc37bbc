-- name: CheckInsert :one
INSERT INTO kyc_checks (
    id, tenant_id, party_id, submission, jurisdiction, policy_version, status, score, document_score, liveness_score, bureau_score,
    cdd_tier, flagged_for_review, failure_reason, pending_reason, providers, dead_letter_id, replay_of, trace_id, verified_at, expires_at,
    review_reason, document_flags, cleared_hits
) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24)
RETURNING *;

-- name: CheckGet :one
SELECT * FROM kyc_checks WHERE id = $1;

-- name: CheckOfDeadLetter :one
SELECT * FROM kyc_checks WHERE tenant_id = $1 AND dead_letter_id = $2;

-- name: CheckReplaying :one
SELECT * FROM kyc_checks WHERE replay_of = $1;

-- name: ChecksOfParty :many
SELECT * FROM kyc_checks WHERE tenant_id = @tenant_id AND party_id = @party_id AND id < @before ORDER BY id DESC LIMIT @row_limit;

-- name: ChecksHistory :many
SELECT * FROM kyc_checks WHERE tenant_id = $1 AND party_id = $2;

-- name: ChecksPending :many
SELECT kyc_checks.* FROM customer_relationships AS party JOIN kyc_checks ON kyc_checks.id = party.check_id
WHERE party.kyc_status = 'PENDING_EDD' AND party.ended_at IS NULL AND party.check_id > @after::uuid
  AND (sqlc.narg(tenant_id)::uuid IS NULL OR party.tenant_id = sqlc.narg(tenant_id))
ORDER BY party.check_id LIMIT @row_limit;

-- name: ChecksExpiring :many
-- Soonest first. A page goes on from the expiry of the last page's last check.
SELECT standing.* FROM kyc_checks AS standing JOIN customer_relationships AS party ON party.check_id = standing.id
WHERE standing.status <> 'FAILED' AND standing.expires_at <= @until AND party.ended_at IS NULL
  AND (standing.expires_at, standing.id) > (coalesce((SELECT last.expires_at FROM kyc_checks AS last WHERE last.id = @after::uuid), '-infinity'), @after::uuid)
  AND (sqlc.narg(tenant_id)::uuid IS NULL OR standing.tenant_id = sqlc.narg(tenant_id))
ORDER BY standing.expires_at, standing.id LIMIT @row_limit;

-- name: ChecksOwedExpiryNotice :many
-- Also locks their parties until the transaction ends.
SELECT sqlc.embed(standing), party.revision
FROM kyc_checks AS standing JOIN customer_relationships AS party ON party.check_id = standing.id
WHERE standing.status <> 'FAILED' AND standing.expires_at <= @warn_until AND party.ended_at IS NULL
  AND party.expiry_reported_check_id IS DISTINCT FROM standing.id
  AND (standing.expires_at <= @now OR party.expiry_warned_check_id IS DISTINCT FROM standing.id)
LIMIT 500 FOR UPDATE OF party;
