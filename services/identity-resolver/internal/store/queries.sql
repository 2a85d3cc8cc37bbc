-- name: InsertVerification :exec
INSERT INTO verifications (
    id, tenant_id, kind, country, status, score, provider, reason, cached, requested_by,
    subject_digest, sealed_detail, dead_letter_id, decides, replay_of, created_at
) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16);

-- name: Verification :one
SELECT * FROM verifications WHERE tenant_id = $1 AND id = $2;

-- name: VerificationDeciding :one
SELECT * FROM verifications WHERE tenant_id = $1 AND decides = @dead_letter_id::uuid;

-- name: Verifications :many
SELECT * FROM verifications WHERE tenant_id = $1 AND id < @before ORDER BY id DESC LIMIT @size;

-- name: VerificationsOfSubject :many
SELECT * FROM verifications WHERE tenant_id = $1 AND subject_digest = $2 AND id < @before ORDER BY id DESC LIMIT @size;

-- name: InsertLookup :exec
INSERT INTO lookups (id, tenant_id, country, type, outcome, provider, requested_by, sealed_consent, created_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9);

-- name: Lookup :one
SELECT * FROM lookups WHERE tenant_id = $1 AND id = $2;

-- name: HoldImages :exec
INSERT INTO held_images (dead_letter_id, sealed_selfie, sealed_reference, expires_at) VALUES ($1, $2, $3, $4);

-- name: HeldImages :one
SELECT sealed_selfie, sealed_reference FROM held_images WHERE dead_letter_id = $1 AND expires_at > @now;

-- name: ReleaseImages :exec
DELETE FROM held_images WHERE dead_letter_id = $1;

-- name: ExpireImages :execrows
DELETE FROM held_images WHERE dead_letter_id IN (
    SELECT due.dead_letter_id FROM held_images due WHERE due.expires_at <= @now LIMIT 100);

-- name: CountBillableCall :exec
INSERT INTO billable_calls (tenant_id, day, provider, country, kind, calls) VALUES ($1, $2, $3, $4, $5, 1)
ON CONFLICT (tenant_id, day, provider, country, kind) DO UPDATE SET calls = billable_calls.calls + 1;

-- name: BillableCalls :many
SELECT provider, country, kind, sum(calls)::bigint AS calls FROM billable_calls
WHERE tenant_id = $1 AND day BETWEEN @first_day AND @last_day
GROUP BY provider, country, kind ORDER BY provider, country, kind;
