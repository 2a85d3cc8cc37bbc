-- name: DocumentInsert :exec
INSERT INTO identity_documents (check_id, document_type, verification_method, sealed_details, image_id, retention_delete_at)
VALUES ($1, $2, $3, $4, $5, $6);

-- name: DocumentGet :one
SELECT * FROM identity_documents WHERE check_id = $1;

-- name: DocumentsDeleteDue :exec
DELETE FROM identity_documents WHERE retention_delete_at <= $1;

-- name: ImageKeep :exec
INSERT INTO document_images (id, delete_at) VALUES ($1, $2)
ON CONFLICT (id) DO UPDATE SET delete_at = greatest(document_images.delete_at, EXCLUDED.delete_at);

-- name: ImagesDue :many
SELECT id FROM document_images WHERE delete_at <= $1 ORDER BY delete_at LIMIT 1000;

-- name: ImageDelete :exec
DELETE FROM document_images WHERE id = $1;

-- name: SelfieHold :exec
INSERT INTO held_selfies (check_id, sealed, delete_at) VALUES ($1, $2, $3);

-- name: SelfieGet :one
SELECT sealed FROM held_selfies WHERE check_id = $1;

-- name: SelfieDelete :exec
DELETE FROM held_selfies WHERE check_id = $1;

-- name: SelfiesDeleteDue :exec
DELETE FROM held_selfies WHERE delete_at <= $1;
