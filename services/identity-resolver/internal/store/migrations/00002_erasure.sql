-- +goose Up

-- identifier_digest is a keyed hash of what was looked up. It leads an erasure from a
-- subject to its look-ups and its cached records. It is null for a face, for a row that
-- an earlier release wrote, and after an erasure.
ALTER TABLE verifications ADD COLUMN identifier_digest bytea, ADD COLUMN erased_at timestamptz;
ALTER TABLE lookups ADD COLUMN identifier_digest bytea, ADD COLUMN subject_digest bytea, ADD COLUMN erased_at timestamptz;

CREATE INDEX verifications_to_expire ON verifications (created_at) WHERE erased_at IS NULL;
CREATE INDEX lookups_to_expire ON lookups (created_at) WHERE erased_at IS NULL;
CREATE INDEX lookups_by_identifier ON lookups (tenant_id, identifier_digest) WHERE identifier_digest IS NOT NULL;
CREATE INDEX lookups_by_subject ON lookups (tenant_id, subject_digest) WHERE subject_digest IS NOT NULL;
