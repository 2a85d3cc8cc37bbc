-- name: AuditAppend :copyfrom
INSERT INTO audit_log (seq, registration_id, entry, hash) VALUES ($1, $2, $3, $4);

-- name: AuditHash :one
SELECT hash FROM audit_log WHERE seq = $1;

-- name: AuditAfter :many
SELECT * FROM audit_log WHERE seq > @after ORDER BY seq LIMIT @row_limit;

-- name: AuditOf :many
SELECT * FROM audit_log WHERE registration_id = @registration_id AND seq > @after ORDER BY seq LIMIT @row_limit;
