-- name: TenantInsert :one
INSERT INTO tenants (id, name, plan, addons, disabled, created_at) VALUES ($1, $2, $3, $4, false, $5) RETURNING *;

-- name: TenantGet :one
SELECT * FROM tenants WHERE id = $1;

-- name: TenantList :many
SELECT * FROM tenants WHERE id > @after ORDER BY id LIMIT @row_limit;

-- name: TenantUpdate :one
UPDATE tenants SET
    name = coalesce(sqlc.narg(name), name),
    plan = coalesce(sqlc.narg(plan), plan),
    addons = coalesce(sqlc.narg(addons)::text[], addons),
    disabled = coalesce(sqlc.narg(disabled), disabled)
WHERE id = @id RETURNING *;

-- name: TenantsAnnounce :many
-- Counting from the clock keeps the sequence rising if this database is restored from a backup.
-- A row that is locked is being changed or announced by someone else.
UPDATE tenants SET announced_disabled = disabled, announced_sequence = greatest(announced_sequence + 1, @now_micros::bigint)
WHERE id IN (SELECT id FROM tenants WHERE disabled <> announced_disabled FOR NO KEY UPDATE SKIP LOCKED)
RETURNING id, disabled, announced_sequence;

-- name: TenantRestore :execrows
-- It leaves an event owed.
UPDATE tenants SET disabled = disabled OR @disable::boolean, announced_disabled = NOT (disabled OR @disable::boolean) WHERE id = @id;

-- name: KeyInsert :one
INSERT INTO api_keys (id, tenant_id, name, user_id, roles, scopes, prefix, secret_hash, created_by, created_at, expires_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11) RETURNING *;

-- name: KeyList :many
SELECT * FROM api_keys
WHERE id > @after AND (sqlc.narg(tenant_id)::uuid IS NULL OR tenant_id = sqlc.narg(tenant_id))
ORDER BY id LIMIT @row_limit;

-- name: KeyRevoke :one
UPDATE api_keys SET revoked_at = coalesce(revoked_at, @now::timestamptz), revoked_by = coalesce(revoked_by, @revoked_by::text)
WHERE id = @id RETURNING *;

-- name: KeyByHash :one
SELECT sqlc.embed(api_keys), coalesce(tenants.plan, '') AS plan, tenants.addons, coalesce(tenants.disabled, false) AS tenant_disabled
FROM api_keys LEFT JOIN tenants ON tenants.id = api_keys.tenant_id
WHERE secret_hash = $1;

-- name: KeyByID :one
SELECT sqlc.embed(api_keys), coalesce(tenants.disabled, false) AS tenant_disabled
FROM api_keys LEFT JOIN tenants ON tenants.id = api_keys.tenant_id
WHERE api_keys.id = $1;

-- name: SigningKeys :many
SELECT * FROM signing_keys ORDER BY generation;

-- name: SigningKeyAdd :exec
INSERT INTO signing_keys (generation, sealed, created_at) VALUES ($1, $2, $3) ON CONFLICT (generation) DO NOTHING;

-- name: SigningKeysDeleteBefore :exec
DELETE FROM signing_keys WHERE generation < $1;
