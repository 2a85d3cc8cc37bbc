-- name: HeadGet :one
SELECT revision, audit_seq, audit_hash, write_id FROM head;

-- name: HeadLock :one
SELECT revision, audit_seq, audit_hash, write_id FROM head FOR UPDATE;

-- name: HeadAdvance :one
UPDATE head SET revision = $1 RETURNING write_id;

-- name: RegistrationInsert :copyfrom
INSERT INTO sender_ids (
    id, value, type, tenant_id, category, org_name, contact_email, contact_msisdn, requested_domain, imported,
    restricted_pattern_id, restricted_category, required_level, required_doc_types, requires_signatory, signatory_id,
    state, level, verified_domain, delegates, last_reason, missing_doc_types, claimed_by, claim_expires_at,
    review_due_at, first_submitted_at, kyc_approved_at, verified_at, activated_at, suspended_at, reactivated_at,
    revoked_at, reserved_until, released_at, version, revision, updated_at, withdrawn
) VALUES (
    $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19, $20, $21, $22, $23, $24, $25,
    $26, $27, $28, $29, $30, $31, $32, $33, $34, $35, $36, $37, $38
);

-- name: RegistrationUpdate :exec
UPDATE sender_ids SET
    value = $2, type = $3, tenant_id = $4, category = $5, org_name = $6, contact_email = $7, contact_msisdn = $8,
    requested_domain = $9, imported = $10, restricted_pattern_id = $11, restricted_category = $12, required_level = $13,
    required_doc_types = $14, requires_signatory = $15, signatory_id = $16, state = $17, level = $18,
    verified_domain = $19, delegates = $20, last_reason = $21, missing_doc_types = $22, claimed_by = $23,
    claim_expires_at = $24, review_due_at = $25, first_submitted_at = $26, kyc_approved_at = $27, verified_at = $28,
    activated_at = $29, suspended_at = $30, reactivated_at = $31, revoked_at = $32, reserved_until = $33,
    released_at = $34, version = $35, revision = $36, updated_at = $37, withdrawn = $38
WHERE id = $1;

-- name: RegistrationGet :one
SELECT * FROM sender_ids WHERE id = $1;

-- name: RegistrationsByID :many
SELECT * FROM sender_ids WHERE id = ANY(@ids::uuid[]) ORDER BY id;

-- name: RegistrationsHolding :many
SELECT * FROM sender_ids WHERE value = ANY(@held_values::text[]) AND released_at IS NULL;

-- name: RegistrationsEarlier :many
-- Withdrawals come last, so that a tenant cannot push a rejection out of sight with them.
SELECT * FROM sender_ids WHERE value = @value AND released_at IS NOT NULL AND revision < @before_revision
ORDER BY withdrawn, revision DESC LIMIT @row_limit;

-- name: RegistrationsDelegatedTo :many
SELECT * FROM sender_ids
WHERE delegates @> '[{}]' AND released_at IS NULL AND state <> 'REVOKED' AND id > @after AND EXISTS (
    SELECT FROM jsonb_path_query(delegates, '$[*]') AS delegate
    WHERE delegate ->> 'tenantId' = sqlc.arg(tenant_id)::uuid::text
      AND coalesce((delegate ->> 'expiresAt')::timestamptz, 'infinity') > sqlc.arg(now)::timestamptz)
ORDER BY id LIMIT @row_limit;

-- name: RegistrationsWithExpiredDelegates :many
SELECT id FROM sender_ids
WHERE delegates @> '[{}]' AND released_at IS NULL AND EXISTS (
    SELECT FROM jsonb_path_query(delegates, '$[*]') AS delegate WHERE (delegate ->> 'expiresAt')::timestamptz <= sqlc.arg(now)::timestamptz);

-- name: RegistrationsWithLapsedClaims :many
SELECT * FROM sender_ids WHERE state = 'KYC_REVIEW' AND claim_expires_at <= @now::timestamptz LIMIT 500;

-- name: ReviewsOverdue :one
SELECT count(*) FROM sender_ids WHERE review_due_at < @now::timestamptz;

-- name: ScoreGet :one
SELECT * FROM scores WHERE registration_id = $1;

-- name: ScoresByID :many
SELECT * FROM scores WHERE registration_id = ANY(@ids::uuid[]);

-- name: ScoresPut :exec
INSERT INTO scores (registration_id, score, computed_at, sequence, revision)
SELECT unnest(@ids::uuid[]), unnest(@scores::integer[]), unnest(@computed_ats::timestamptz[]), unnest(@sequences::bigint[]), @revision::bigint
ON CONFLICT (registration_id) DO UPDATE SET
    score = EXCLUDED.score, computed_at = EXCLUDED.computed_at, revision = EXCLUDED.revision,
    sequence = greatest(scores.sequence, EXCLUDED.sequence);

-- name: ScoresNoteCrossings :exec
UPDATE scores SET crossed_score = score, crossed_revision = revision, crossed_at = @now::timestamptz
WHERE registration_id = ANY(@ids::uuid[])
  AND width_bucket(score, @thresholds::integer[]) IS DISTINCT FROM width_bucket(crossed_score, @thresholds::integer[]);
