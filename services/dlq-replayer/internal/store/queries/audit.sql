-- name: AddAuditEntry :exec
INSERT INTO audit_entries (at, dead_letter_id, action, outcome, actor_type, actor, note, request_id)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8);

-- name: ListAuditEntries :many
SELECT * FROM audit_entries
WHERE seq < @before AND (sqlc.narg(dead_letter_id)::uuid IS NULL OR dead_letter_id = sqlc.narg(dead_letter_id))
ORDER BY seq DESC LIMIT @fetch_rows;
