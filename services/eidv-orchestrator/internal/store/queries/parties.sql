-- name: PartyPut :exec
INSERT INTO customer_relationships (tenant_id, party_id, jurisdiction, created_at) VALUES ($1, $2, $3, $4)
ON CONFLICT (tenant_id, party_id) DO UPDATE SET jurisdiction = EXCLUDED.jurisdiction, ended_at = NULL;

-- name: PartyGet :one
SELECT * FROM customer_relationships WHERE tenant_id = $1 AND party_id = $2;

-- name: PartyRevise :one
-- Also locks the party until the transaction ends.
UPDATE customer_relationships SET revision = revision + 1 WHERE tenant_id = $1 AND party_id = $2 RETURNING *;

-- name: PartyNumberSubmission :one
SELECT jurisdiction, ended_at, nextval('submissions')::bigint AS submission FROM customer_relationships WHERE tenant_id = $1 AND party_id = $2;

-- name: PartySetStatus :exec
UPDATE customer_relationships SET check_id = $3, kyc_status = $4 WHERE tenant_id = $1 AND party_id = $2;

-- name: PartyEnd :execrows
UPDATE customer_relationships SET ended_at = $3 WHERE tenant_id = $1 AND party_id = $2 AND ended_at IS NULL;

-- name: PartiesNoteExpiry :exec
UPDATE customer_relationships
SET expiry_warned_check_id = check_id, expiry_reported_check_id = CASE WHEN check_id = ANY(@expired::uuid[]) THEN check_id END
WHERE check_id = ANY(@notified::uuid[]);

-- name: PartiesAfter :many
SELECT tenant_id, party_id FROM customer_relationships WHERE (tenant_id, party_id) > (@tenant_id::uuid, @party_id::uuid)
ORDER BY tenant_id, party_id LIMIT 2000;
