-- name: DrawingRecord :exec
INSERT INTO drawings (file_id, tenant_id, begun, parts) VALUES ($1, $2, $3, $4)
ON CONFLICT (file_id) DO UPDATE SET begun = greatest(drawings.begun, excluded.begun), parts = excluded.parts;

-- name: DrawingParts :one
SELECT parts::integer FROM drawings WHERE file_id = $1 AND parts IS NOT NULL;

-- name: DrawingDistrust :exec
UPDATE drawings SET parts = NULL WHERE file_id = $1;

-- name: DrawingsWithoutFile :many
SELECT * FROM drawings WHERE NOT EXISTS (SELECT FROM files WHERE files.id = drawings.file_id) LIMIT 200;

-- name: DrawingDelete :exec
DELETE FROM drawings WHERE file_id = $1;

-- name: FileNoteProblem :exec
UPDATE files SET problem = $2 WHERE id = $1 AND discard_after IS NOT NULL;
