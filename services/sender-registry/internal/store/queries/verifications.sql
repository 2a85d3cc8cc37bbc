-- name: VerificationInsert :exec
INSERT INTO verifications (
    id, registration_id, method, state, failure_reason, attempts, code_key, domain, record_name, record_value, reviewer,
    second_reviewer, notary_id, notary_ref, notes, created_at, expires_at, completed_at
) VALUES (
    $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18
);

-- name: VerificationUpdate :exec
UPDATE verifications SET
    registration_id = $2, method = $3, state = $4, failure_reason = $5, attempts = $6, code_key = $7, domain = $8,
    record_name = $9, record_value = $10, reviewer = $11, second_reviewer = $12, notary_id = $13, notary_ref = $14,
    notes = $15, created_at = $16, expires_at = $17, completed_at = $18
WHERE id = $1;

-- name: VerificationGet :one
SELECT * FROM verifications WHERE id = $1 AND registration_id = $2;

-- name: VerificationOpen :one
SELECT * FROM verifications WHERE registration_id = $1 AND method = $2 AND completed_at IS NULL;

-- name: VerificationsLatest :many
SELECT * FROM verifications WHERE registration_id = $1 ORDER BY completed_at IS NULL DESC, id DESC LIMIT 20;

-- name: VerificationsTimed :many
SELECT * FROM verifications WHERE completed_at IS NULL AND expires_at IS NOT NULL AND id > @after ORDER BY id LIMIT 200;

-- name: NotaryInsert :exec
INSERT INTO notaries (
    id, name, licence, jurisdiction, active, created_at
) VALUES (
    $1, $2, $3, $4, $5, $6
);

-- name: NotaryGet :one
SELECT * FROM notaries WHERE id = $1;

-- name: NotaryRetire :one
UPDATE notaries SET active = false WHERE id = $1 RETURNING *;

-- name: NotaryList :many
SELECT * FROM notaries WHERE id > @after ORDER BY id LIMIT @row_limit;
