-- name: PatternPut :exec
INSERT INTO restricted_patterns (
    id, pattern, description, category, required_level, required_doc_types, requires_signatory, active, created_at, exceptions)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
ON CONFLICT (id) DO UPDATE SET
    pattern = $2, description = $3, category = $4, required_level = $5, required_doc_types = $6, requires_signatory = $7, active = $8,
    exceptions = $10;

-- name: PatternGet :one
SELECT * FROM restricted_patterns WHERE id = $1;

-- name: PatternsActive :many
SELECT * FROM restricted_patterns WHERE active ORDER BY id;

-- name: PatternList :many
SELECT * FROM restricted_patterns WHERE id > @after ORDER BY id LIMIT @row_limit;
