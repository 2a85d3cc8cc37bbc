-- name: InsertVerification :exec
INSERT INTO verifications (
    id, tenant_id, kind, country, status, score, provider, reason, cached, requested_by,
    subject_digest, sealed_detail, dead_letter_id, decides, replay_of, created_at, identifier_digest
) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17);

-- name: Verification :one
SELECT * FROM verifications WHERE tenant_id = $1 AND id = $2;

-- name: VerificationDeciding :one
SELECT * FROM verifications WHERE tenant_id = $1 AND decides = @dead_letter_id::uuid;

-- name: Verifications :many
SELECT * FROM verifications WHERE tenant_id = $1 AND id < @before ORDER BY id DESC LIMIT @size;

-- name: VerificationsOfSubject :many
SELECT * FROM verifications WHERE tenant_id = $1 AND subject_digest = $2 AND id < @before ORDER BY id DESC LIMIT @size;
