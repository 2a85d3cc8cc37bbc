-- name: TenantAccessPut :execrows
INSERT INTO tenant_access (tenant_id, disabled, sequence, revision) VALUES ($1, $2, $3, $4)
ON CONFLICT (tenant_id) DO UPDATE SET disabled = EXCLUDED.disabled, sequence = EXCLUDED.sequence, revision = EXCLUDED.revision
WHERE EXCLUDED.sequence > tenant_access.sequence;

-- name: TenantAccessAfter :many
SELECT tenant_id, disabled, sequence FROM tenant_access WHERE revision > $1;

-- name: TenantsDisabled :many
SELECT tenant_id FROM tenant_access WHERE tenant_id = ANY(@tenant_ids::uuid[]) AND disabled;
