-- name: DeliveriesInsert :execrows
INSERT INTO webhook_deliveries (id, webhook_id, event_id, event_type, sealed_payload, state, next_attempt_at, created_at, queued_at)
SELECT unnest(@ids::uuid[]), unnest(@webhook_ids::uuid[]), unnest(@event_ids::uuid[]), unnest(@event_types::text[]), unnest(@sealed_payloads::bytea[]),
    'PENDING', @now::timestamptz, @now::timestamptz, @now::timestamptz
ON CONFLICT (webhook_id, event_id) DO NOTHING;

-- name: DeliveryGet :one
SELECT * FROM webhook_deliveries WHERE id = $1 AND webhook_id = $2;

-- name: DeliveryList :many
SELECT * FROM webhook_deliveries
WHERE webhook_id = @webhook_id AND id < @before AND (@state::text = '' OR state = @state)
ORDER BY id DESC LIMIT @row_limit;

-- name: DeliveryRequeue :one
-- An attempt in flight loses its lease, or its outcome would undo this.
UPDATE webhook_deliveries SET
    state = 'PENDING', failures = 0, next_attempt_at = @now::timestamptz, queued_at = @now::timestamptz, lease_id = NULL, leased_until = NULL
WHERE id = @id AND webhook_id = @webhook_id RETURNING *;

-- name: DeliveryClaim :one
UPDATE webhook_deliveries SET lease_id = @lease_id::uuid, leased_until = now() + make_interval(secs => @seconds::float8)
FROM webhooks JOIN tenants ON tenants.id = webhooks.tenant_id
WHERE webhooks.id = @webhook_id AND disabled_reason = '' AND NOT tenants.disabled AND webhook_deliveries.id = (
    SELECT due.id FROM webhook_deliveries AS due
    WHERE due.webhook_id = @webhook_id AND due.state = 'PENDING' AND due.next_attempt_at <= @now::timestamptz
        AND (due.leased_until IS NULL OR due.leased_until < now())
    ORDER BY due.next_attempt_at, due.id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING sqlc.embed(webhook_deliveries), sqlc.embed(webhooks);

-- name: DeliverySettle :execrows
UPDATE webhook_deliveries SET
    state = @state, next_attempt_at = sqlc.narg(next_attempt_at), failures = @failures, attempts = @attempts,
    attempt_count = attempt_count + 1, lease_id = NULL, leased_until = NULL
WHERE id = @id AND lease_id = @lease_id;

-- name: DeliveryRelease :exec
UPDATE webhook_deliveries SET lease_id = NULL, leased_until = NULL WHERE id = $1 AND lease_id = $2;

-- name: DeliveriesPending :one
SELECT count(*) FROM webhook_deliveries WHERE state = 'PENDING';

-- name: DeliveriesPendingTypes :many
SELECT DISTINCT event_type FROM webhook_deliveries WHERE webhook_id = $1 AND state = 'PENDING';
