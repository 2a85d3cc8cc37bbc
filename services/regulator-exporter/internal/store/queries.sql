-- name: ExportInsert :execrows
INSERT INTO exports (id, format, scheduled_for, updated_from, updated_to, requested_by, created_at)
VALUES ($1, $2, $3, $4, $5, $6, $7)
ON CONFLICT DO NOTHING;

-- name: ExportGet :one
SELECT * FROM exports WHERE id = $1;

-- name: ExportLock :one
SELECT * FROM exports WHERE id = $1 FOR NO KEY UPDATE;

-- name: ExportsNewestFirst :many
SELECT * FROM exports
WHERE id < @before AND (@state::text = '' OR state = @state)
ORDER BY id DESC LIMIT @max_rows;

-- name: ExportLastDaily :one
SELECT * FROM exports WHERE scheduled_for IS NOT NULL AND stored_at IS NOT NULL ORDER BY scheduled_for DESC LIMIT 1;

-- name: DailyExportsMissTarget :one
-- Whether a target was left out of the last whole daily export, or of one since.
-- An export has no deliveries until it is signed.
SELECT EXISTS (
    SELECT FROM exports AS daily
    WHERE daily.signed_at IS NOT NULL
      AND daily.scheduled_for >= (SELECT max(whole.scheduled_for) FROM exports AS whole WHERE whole.stored_at IS NOT NULL AND whole.after_revision = 0)
      AND NOT @targets::text[] <@ ARRAY(SELECT target FROM deliveries WHERE export_id = daily.id));

-- name: ExportSetFile :exec
UPDATE exports SET stored_at = $2, blob_key = $3, after_revision = $4, revision = $5, row_count = $6, size_bytes = $7, sha256 = $8
WHERE id = $1;

-- name: ExportSetSignature :one
UPDATE exports SET state = 'SIGNED', signed_at = $2, key_id = $3, signature = $4 WHERE id = $1 RETURNING *;

-- name: ExportSetState :exec
UPDATE exports SET state = $2 WHERE id = $1;

-- name: ExportsFailed :one
SELECT count(*) FROM exports WHERE state = 'FAILED';

-- name: ExportsQueuedSince :one
SELECT coalesce(min(created_at), @now)::timestamptz FROM exports WHERE state = 'QUEUED';

-- name: ScheduleStart :exec
INSERT INTO schedule (started_at) VALUES ($1) ON CONFLICT DO NOTHING;

-- name: ScheduleCoveredUntil :one
SELECT greatest(started_at, (SELECT max(scheduled_for) FROM exports))::timestamptz FROM schedule;

-- name: KeySeen :exec
INSERT INTO signing_keys (id, pem, last_seen_at) VALUES ($1, $2, clock_timestamp())
ON CONFLICT (id) DO UPDATE SET last_seen_at = EXCLUDED.last_seen_at;

-- name: KeyGet :one
SELECT * FROM signing_keys WHERE @id::text = '' OR id = @id ORDER BY last_seen_at DESC LIMIT 1;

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

-- name: TaskAdd :exec
INSERT INTO tasks (export_id, step, target, due_at) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING;

-- name: TaskClaim :one
UPDATE tasks SET generation = generation + 1, leased_until = now() + make_interval(secs => @lease_seconds)
WHERE id = (
    SELECT id FROM tasks AS due
    WHERE due.step = ANY(@steps::text[]) AND due.id <> ALL(@in_hand::bigint[]) AND due.due_at <= @now
      AND (due.leased_until IS NULL OR due.leased_until < now())
    ORDER BY due.due_at, due.id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING *;

-- name: TaskLease :execrows
UPDATE tasks SET leased_until = now() + make_interval(secs => @lease_seconds) WHERE id = @id AND generation = @generation;

-- name: TaskPostpone :exec
UPDATE tasks SET leased_until = NULL, failures = failures + 1, due_at = $3, failing_since = $4, last_error = $5
WHERE id = $1 AND generation = $2;

-- name: TaskDelete :exec
DELETE FROM tasks WHERE id = $1;

-- name: TasksOf :many
SELECT * FROM tasks WHERE export_id = ANY(@export_ids::uuid[]);
