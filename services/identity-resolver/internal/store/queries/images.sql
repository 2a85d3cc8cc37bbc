-- name: HoldImages :exec
INSERT INTO held_images (dead_letter_id, sealed_selfie, sealed_reference, expires_at) VALUES ($1, $2, $3, $4);

-- name: HeldImages :one
SELECT sealed_selfie, sealed_reference FROM held_images WHERE dead_letter_id = $1 AND expires_at > @now;

-- name: ReleaseImages :exec
DELETE FROM held_images WHERE dead_letter_id = $1;

-- name: ExpireImages :execrows
DELETE FROM held_images WHERE dead_letter_id IN (
    SELECT due.dead_letter_id FROM held_images due WHERE due.expires_at <= @now LIMIT 100);
