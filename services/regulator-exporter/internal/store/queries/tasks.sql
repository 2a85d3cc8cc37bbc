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
