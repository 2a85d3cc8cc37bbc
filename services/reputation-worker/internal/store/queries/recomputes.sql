-- name: RecomputeSchedule :exec
INSERT INTO recomputes (id, due_at, requested_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING;

-- name: RecomputeRequest :one
-- One that has yet to begin serves every request until it does.
INSERT INTO recomputes (id, requested_at) VALUES ($1, $2)
ON CONFLICT ((true)) WHERE due_at IS NULL AND last_sender IS NULL AND finished_at IS NULL DO UPDATE SET requested_at = recomputes.requested_at
RETURNING *;

-- name: RecomputeGet :one
SELECT * FROM recomputes WHERE id = $1;

-- name: RecomputeLockNext :one
SELECT * FROM recomputes WHERE finished_at IS NULL ORDER BY id LIMIT 1 FOR UPDATE;

-- name: RecomputeAdvance :exec
UPDATE recomputes SET last_sender = $2, scored = $3, changed = $4, finished_at = $5 WHERE id = $1;

-- name: RecomputeLastDaily :one
SELECT coalesce(extract(epoch FROM max(finished_at)), 0)::float8 FROM recomputes WHERE due_at IS NOT NULL;

-- name: RecomputesPrune :exec
DELETE FROM recomputes WHERE finished_at < @before::timestamptz;
