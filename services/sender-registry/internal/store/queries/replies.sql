-- name: ReplyInsert :exec
INSERT INTO replies (id, registration_id, in_reply_to, message, created_at) VALUES ($1, $2, $3, $4, $5);

-- name: RepliesLatest :many
SELECT in_reply_to, message, created_at FROM replies WHERE registration_id = $1 ORDER BY id DESC LIMIT 20;
