-- name: FileInsert :exec
INSERT INTO files (
    id, kind, tenant_id, url_hash, sha256_hex, size_bytes, mime_type, problem, created_at, discard_after
) VALUES (
    $1, $2, $3, $4, $5, $6, $7, $8, $9, $10
);

-- name: FileGet :one
SELECT * FROM files WHERE id = $1;

-- name: FileByURL :one
SELECT * FROM files WHERE url_hash = $1 AND kind = $2 AND tenant_id = $3;

-- name: FileKeep :exec
UPDATE files SET discard_after = NULL WHERE id = $1;

-- name: FilesToDiscard :many
SELECT * FROM files WHERE discard_after < @now::timestamptz LIMIT 200;

-- name: FileDelete :exec
DELETE FROM files WHERE id = $1;

-- name: DocumentInsert :exec
INSERT INTO kyc_documents (id, registration_id, file_id, doc_type, created_at) VALUES ($1, $2, $3, $4, $5);

-- name: DocumentsOf :many
SELECT kyc_documents.id, doc_type, sha256_hex, size_bytes, mime_type, kyc_documents.created_at, replaced_at
FROM kyc_documents JOIN files ON files.id = file_id
WHERE registration_id = $1 ORDER BY kyc_documents.id;

-- name: DocumentReplace :exec
UPDATE kyc_documents SET replaced_at = @now::timestamptz WHERE id = @id;

-- name: DocumentGet :one
SELECT * FROM kyc_documents WHERE id = $1;

-- name: ViewInsert :exec
INSERT INTO document_views (token_hash, document_id, viewer, expires_at) VALUES ($1, $2, $3, $4);

-- name: ViewGet :one
SELECT * FROM document_views WHERE token_hash = $1;

-- name: ViewUse :execrows
UPDATE document_views SET used_at = @now::timestamptz WHERE token_hash = @token_hash AND used_at IS NULL;

-- name: ViewsPrune :exec
DELETE FROM document_views WHERE expires_at < $1;
