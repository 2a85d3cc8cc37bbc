-- name: PersonVerificationInsert :exec
INSERT INTO person_verifications (id, tenant_id, source, kind, status, identifies_person, completed_at, expires_at, replay_of)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT DO NOTHING;

-- name: PersonVerificationOutcome :one
-- A replay's outcome stands in for that of the verification it repeats.
SELECT * FROM person_verifications WHERE tenant_id = @tenant_id AND (id = @id OR replay_of = @id)
ORDER BY replay_of IS NOT DISTINCT FROM @id DESC, completed_at DESC LIMIT 1;

-- name: PersonVerificationsPrune :exec
DELETE FROM person_verifications AS outcome
WHERE outcome.completed_at < @before AND (outcome.expires_at IS NULL OR outcome.expires_at < @before)
  AND NOT EXISTS (SELECT FROM sender_ids WHERE signatory_id = outcome.id)
  AND NOT EXISTS (SELECT FROM sender_ids WHERE signatory_id = outcome.replay_of);
