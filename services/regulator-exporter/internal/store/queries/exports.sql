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
UPDATE exports SET stored_at = $2, blob_key = $3, after_revision = $4, revision = $5, row_count = $6, size_bytes = $7, sha256 = $8, write_id = $9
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
