-- name: PartyPut :exec
INSERT INTO customer_relationships (tenant_id, party_id, jurisdiction, created_at) VALUES ($1, $2, $3, $4)
ON CONFLICT (tenant_id, party_id) DO UPDATE SET jurisdiction = EXCLUDED.jurisdiction;

-- name: PartyGet :one
SELECT * FROM customer_relationships WHERE tenant_id = $1 AND party_id = $2;

-- name: PartyRevise :one
-- Also locks the party until the transaction ends.
UPDATE customer_relationships SET revision = revision + 1 WHERE tenant_id = $1 AND party_id = $2 RETURNING *;

-- name: PartyNumberSubmission :one
SELECT jurisdiction, nextval('submissions')::bigint AS submission FROM customer_relationships WHERE tenant_id = $1 AND party_id = $2;

-- name: PartySetStatus :exec
UPDATE customer_relationships SET check_id = $3, kyc_status = $4 WHERE tenant_id = $1 AND party_id = $2;
