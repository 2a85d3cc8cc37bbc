-- name: KeySeen :exec
INSERT INTO signing_keys (id, pem, last_seen_at) VALUES ($1, $2, clock_timestamp())
ON CONFLICT (id) DO UPDATE SET last_seen_at = EXCLUDED.last_seen_at;

-- name: KeyGet :one
SELECT * FROM signing_keys WHERE @id::text = '' OR id = @id ORDER BY last_seen_at DESC LIMIT 1;
