-- name: TenantLock :one
SELECT id FROM tenants WHERE id = $1 FOR NO KEY UPDATE;

-- name: WebhookCount :one
SELECT count(*) FROM webhooks WHERE tenant_id = $1;

-- name: WebhookInsert :one
INSERT INTO webhooks (id, tenant_id, description, event_types, sealed_endpoint, disabled_reason, enabled_at, created_at)
VALUES (@id, @tenant_id, @description, @event_types, @sealed_endpoint, '', @now, @now) RETURNING *;

-- name: WebhookGet :one
SELECT * FROM webhooks WHERE id = $1 AND tenant_id = $2;

-- name: WebhookLock :one
SELECT * FROM webhooks WHERE id = $1 AND tenant_id = $2 FOR NO KEY UPDATE;

-- name: WebhookList :many
SELECT * FROM webhooks WHERE tenant_id = @tenant_id AND id > @after ORDER BY id LIMIT @row_limit;

-- name: WebhookUpdate :exec
UPDATE webhooks SET description = $2, event_types = $3, sealed_endpoint = $4, disabled_reason = $5, enabled_at = $6 WHERE id = $1;

-- name: WebhookDisable :exec
UPDATE webhooks SET disabled_reason = $2 WHERE id = $1 AND disabled_reason = '';

-- name: WebhookDelete :exec
DELETE FROM webhooks WHERE id = $1;

-- name: WebhooksListening :many
-- The lock keeps each from being deleted before its deliveries are in.
SELECT webhooks.* FROM webhooks JOIN tenants ON tenants.id = webhooks.tenant_id
WHERE webhooks.tenant_id = ANY(@tenant_ids::uuid[]) AND disabled_reason = '' AND NOT tenants.disabled
FOR KEY SHARE OF webhooks;

-- name: WebhooksDue :many
SELECT webhooks.id FROM webhooks JOIN tenants ON tenants.id = webhooks.tenant_id
CROSS JOIN LATERAL (
    SELECT 1 FROM webhook_deliveries
    WHERE webhook_id = webhooks.id AND state = 'PENDING' AND next_attempt_at <= @now::timestamptz AND (leased_until IS NULL OR leased_until < now())
    LIMIT 1) AS due
WHERE disabled_reason = '' AND NOT tenants.disabled;
