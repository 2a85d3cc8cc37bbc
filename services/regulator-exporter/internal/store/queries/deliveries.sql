-- name: DeliveryOpen :execrows
INSERT INTO deliveries (export_id, target) VALUES ($1, $2)
ON CONFLICT (export_id, target) DO UPDATE SET state = 'PENDING' WHERE deliveries.state = 'FAILED';

-- name: DeliveriesDropFailed :exec
DELETE FROM deliveries WHERE export_id = $1 AND state = 'FAILED';

-- name: DeliveryGet :one
SELECT * FROM deliveries WHERE export_id = $1 AND target = $2;

-- name: DeliveriesOf :many
SELECT * FROM deliveries WHERE export_id = ANY(@export_ids::uuid[]) ORDER BY target;

-- name: DeliverySetProgress :exec
UPDATE deliveries SET destination = $3, phase = $4, stamp = $5 WHERE export_id = $1 AND target = $2;

-- name: DeliveryAttempted :one
UPDATE deliveries SET attempts = attempts + 1, state = $3, last_error = $4, ack_reference = $5, delivered_at = $6
WHERE export_id = $1 AND target = $2 RETURNING attempts;
