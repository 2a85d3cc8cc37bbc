-- name: LockSubject :exec
SELECT pg_advisory_xact_lock(hashtextextended(encode(@subject_digest::bytea, 'hex'), 0));

-- name: IsVerificationErased :one
SELECT EXISTS (SELECT FROM verifications WHERE tenant_id = $1 AND id = $2 AND erased_at IS NOT NULL);

-- name: AllVerificationsOfSubject :many
SELECT * FROM verifications WHERE tenant_id = $1 AND subject_digest = $2;

-- name: LookupsNamed :many
SELECT * FROM lookups WHERE tenant_id = $1 AND erased_at IS NULL AND (subject_digest = $2 OR id = ANY(@ids::uuid[]));

-- name: LookupsOfIdentifiers :many
-- One that names a subject is erased only with that subject.
SELECT * FROM lookups WHERE tenant_id = $1 AND identifier_digest = ANY(@digests::bytea[]) AND subject_digest IS NULL;

-- name: VerificationsToExpire :many
SELECT * FROM verifications WHERE erased_at IS NULL AND created_at <= @before ORDER BY created_at LIMIT 500;

-- name: LookupsToExpire :many
SELECT * FROM lookups WHERE erased_at IS NULL AND created_at <= @before ORDER BY created_at LIMIT 500;

-- name: EraseVerifications :exec
UPDATE verifications
SET erased_at = @now::timestamptz, subject_digest = '', identifier_digest = NULL, sealed_detail = blank.sealed
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@sealed_blanks::bytea[]) AS sealed) blank
WHERE verifications.id = blank.id AND erased_at IS NULL;

-- name: EraseLookups :exec
UPDATE lookups
SET erased_at = @now::timestamptz, subject_digest = NULL, identifier_digest = NULL, sealed_consent = blank.sealed
FROM (SELECT unnest(@ids::uuid[]) AS id, unnest(@sealed_blanks::bytea[]) AS sealed) blank
WHERE lookups.id = blank.id AND erased_at IS NULL;

-- name: EraseImages :exec
DELETE FROM held_images WHERE dead_letter_id = ANY(@dead_letter_ids::uuid[]);
