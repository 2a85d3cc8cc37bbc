-- name: InsertLookup :exec
INSERT INTO lookups (id, tenant_id, country, type, outcome, provider, requested_by, sealed_consent, created_at, identifier_digest, subject_digest)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11);

-- name: Lookup :one
SELECT * FROM lookups WHERE tenant_id = $1 AND id = $2;
