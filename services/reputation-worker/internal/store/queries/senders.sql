-- name: PreferIndexes :exec
-- Every query of a batch probes an index once a sender. An import or one busy
-- sender outdates the statistics within seconds, and the planner would then scan.
SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true);

-- name: SendersHold :exec
-- Keeps the registrations as they are. Without it, a signal and its registration
-- could commit at the same time, neither having seen the other.
SELECT pg_advisory_xact_lock_shared('senders'::regclass::oid::bigint);

-- name: SendersHoldAlone :exec
SELECT pg_advisory_xact_lock('senders'::regclass::oid::bigint);

-- name: SenderGet :one
SELECT * FROM senders WHERE id = $1;

-- name: SendersByValue :many
SELECT * FROM senders WHERE value = ANY(@sender_values::text[]);

-- name: SendersLockNamed :many
SELECT * FROM senders
WHERE id = ANY(@ids::uuid[] || ARRAY(SELECT named.id FROM senders AS named WHERE named.value = ANY(@sender_values::text[])))
ORDER BY id FOR UPDATE;

-- name: SendersLockPage :many
SELECT * FROM senders WHERE id > @after AND scored ORDER BY id LIMIT @size FOR UPDATE;

-- name: SendersLockMiscounted :many
-- Those whose activation or reactivation is in the window, and whose score an earlier release computed.
SELECT senders.* FROM senders JOIN scores ON sender_id = id
WHERE scored AND greatest(activated_at, reactivated_at) > @window_start::timestamptz AND summed_sequence <> sequence
ORDER BY id LIMIT @size FOR UPDATE OF senders;

-- name: SendersPut :exec
INSERT INTO senders (
    id, value, type, tenant_id, version, scored, first_event_at, reactivated_at, released_at, counts_after, activated_at, held_after)
SELECT unnest(@ids::uuid[]), unnest(@sender_values::text[]), unnest(@types::text[]), unnest(@tenant_ids::uuid[]),
       unnest(@versions::integer[]), unnest(@scored::boolean[]), unnest(@first_event_ats::timestamptz[]),
       unnest(@reactivated_ats::timestamptz[]), unnest(@released_ats::timestamptz[]), unnest(@counts_afters::timestamptz[]),
       unnest(@activated_ats::timestamptz[]), unnest(@held_afters::timestamptz[])
ON CONFLICT (id) DO UPDATE SET
    version = excluded.version, scored = excluded.scored, first_event_at = excluded.first_event_at,
    reactivated_at = excluded.reactivated_at, released_at = excluded.released_at, counts_after = excluded.counts_after,
    activated_at = excluded.activated_at, held_after = excluded.held_after;

-- name: DelegateListsAdd :exec
INSERT INTO delegate_lists (sender_id, version, at, expiries)
SELECT unnest(@sender_ids::uuid[]), unnest(@versions::integer[]), unnest(@ats::timestamptz[]), unnest(@expiries::jsonb[])
ON CONFLICT DO NOTHING;

-- name: WereDelegates :many
SELECT was_delegate(asked.sender_id, asked.tenant_id, asked.at)::boolean
FROM (SELECT unnest(@sender_ids::uuid[]) AS sender_id, unnest(@tenant_ids::uuid[]) AS tenant_id, unnest(@ats::timestamptz[]) AS at) AS asked;

-- name: DelegateListsPrune :exec
DELETE FROM delegate_lists AS old WHERE EXISTS (
    SELECT FROM delegate_lists AS newer WHERE newer.sender_id = old.sender_id AND newer.version > old.version AND newer.at < @before);
