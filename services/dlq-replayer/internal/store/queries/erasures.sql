-- name: LockErasures :exec
SELECT pg_advisory_xact_lock('awaited_erasures'::regclass::oid::bigint);

-- name: AwaitErasures :exec
INSERT INTO awaited_erasures (dead_letter_id, tenant_id) SELECT unnest(@ids::uuid[]), @tenant_id ON CONFLICT DO NOTHING;

-- name: EraseArrived :many
-- An erasure that names the wrong tenant is dropped, and changes nothing.
WITH due AS (
    DELETE FROM awaited_erasures WHERE dead_letter_id IN (SELECT id FROM dead_letters) RETURNING dead_letter_id, tenant_id
)
UPDATE dead_letters
SET erased_at = @now::timestamptz, subject_sealed = NULL, subject_digest = NULL, sweep_at = NULL
FROM due WHERE dead_letters.id = due.dead_letter_id AND dead_letters.tenant_id = due.tenant_id AND erased_at IS NULL
RETURNING dead_letters.id;

-- name: DeletePayloads :exec
DELETE FROM payloads WHERE dead_letter_id = ANY(@ids::uuid[]);

-- name: GiveUp :exec
-- Unlike Discard, it does not wait for a replay that is under way.
UPDATE dead_letters SET state = 'discarded', discarded_at = @now::timestamptz, discard_reason = @discard_reason, sweep_at = NULL
WHERE id = ANY(@ids::uuid[]) AND state = 'pending';
