-- name: PersonVerificationInsert :exec
INSERT INTO person_verifications (id, tenant_id, source, kind, status, identifies_person, completed_at, expires_at, replay_of, party_key, party_status, party_revision)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) ON CONFLICT DO NOTHING;

-- name: PersonVerificationOutcome :one
-- A replay's outcome stands in for that of the verification it repeats.
SELECT * FROM person_verifications WHERE tenant_id = @tenant_id AND (id = @id OR replay_of = @id)
ORDER BY replay_of IS NOT DISTINCT FROM @id DESC, completed_at DESC LIMIT 1;

-- name: PersonPartyStatus :one
SELECT party_status FROM person_verifications WHERE tenant_id = $1 AND party_key = $2 ORDER BY party_revision DESC LIMIT 1;

-- name: PersonVerificationsPrune :exec
-- A party's outcomes go oldest first, or forgetting a failure would revive a pass.
DELETE FROM person_verifications AS outcome
WHERE outcome.completed_at < @before AND (outcome.expires_at IS NULL OR outcome.expires_at < @before)
  AND NOT EXISTS (SELECT FROM sender_ids WHERE signatory_id = outcome.id)
  AND NOT EXISTS (SELECT FROM sender_ids WHERE signatory_id = outcome.replay_of)
  AND NOT EXISTS (
    SELECT FROM person_verifications AS earlier
    WHERE earlier.tenant_id = outcome.tenant_id AND earlier.party_key = outcome.party_key AND earlier.party_revision < outcome.party_revision);
