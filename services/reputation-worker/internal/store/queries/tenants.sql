-- name: TenantEventAdd :exec
INSERT INTO tenant_events (tenant_id, sequence, at, disabled) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING;

-- name: TenantEventsOf :many
SELECT * FROM tenant_events WHERE tenant_id = ANY(@tenant_ids::uuid[]) ORDER BY sequence;

-- name: NamesBlockedSince :many
SELECT DISTINCT name FROM signals WHERE received_at >= $1 AND blocked > 0;
