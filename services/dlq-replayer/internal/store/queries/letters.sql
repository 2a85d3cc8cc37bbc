-- name: Insert :exec
WITH added AS (
    INSERT INTO dead_letters (id, tenant_id, service, kind, reason, created_at, expires_at, country_code, route,
                              original_verification_id, subject_sealed, subject_digest, consumer, event_subject, sweep_at)
    VALUES (@id, @tenant_id, @service, @kind, @reason, @created_at, @expires_at, @country_code, @route,
            @original_verification_id, @subject_sealed, @subject_digest, @consumer, @event_subject, @sweep_at)
    ON CONFLICT DO NOTHING RETURNING id, expires_at
)
INSERT INTO payloads (dead_letter_id, parcel, expires_at) SELECT added.id, @parcel, added.expires_at FROM added;

-- name: Get :one
SELECT * FROM dead_letters WHERE id = $1;

-- name: Lock :one
SELECT * FROM dead_letters WHERE id = $1 FOR NO KEY UPDATE;

-- name: Parcel :one
SELECT parcel FROM payloads WHERE dead_letter_id = $1;

-- name: PutParcel :exec
INSERT INTO payloads (dead_letter_id, parcel, expires_at) VALUES ($1, $2, $3)
ON CONFLICT (dead_letter_id) DO UPDATE SET parcel = EXCLUDED.parcel;

-- name: List :many
SELECT * FROM dead_letters
WHERE id < @before
  AND (sqlc.narg(id)::uuid IS NULL OR id = sqlc.narg(id))
  AND (sqlc.narg(tenant_id)::uuid IS NULL OR tenant_id = sqlc.narg(tenant_id))
  AND (sqlc.narg(subject_digest)::bytea IS NULL OR subject_digest = sqlc.narg(subject_digest) AND expires_at > @now)
  AND (NOT @pending_only::boolean OR state = 'pending' AND expires_at > @now)
  AND (@state::text = '' OR @state = CASE WHEN state = 'pending' AND expires_at <= @now THEN 'expired' ELSE state END)
  AND (@kind::text = '' OR translate(lower(kind), '-_ ', '') = translate(lower(@kind), '-_ ', ''))
  AND (@country_code::text = '' OR country_code = @country_code)
  AND (@reason::text = '' OR reason = @reason)
  AND (@service::text = '' OR service = @service)
  AND (@consumer::text = '' OR consumer = @consumer)
  AND (sqlc.narg(since)::timestamptz IS NULL OR created_at >= sqlc.narg(since))
  AND (sqlc.narg(until)::timestamptz IS NULL OR created_at < sqlc.narg(until))
ORDER BY id DESC LIMIT @fetch_rows;

-- name: CountPending :many
SELECT kind, reason, count(*) AS letters, min(created_at)::timestamptz AS oldest_at FROM dead_letters
WHERE state = 'pending' AND expires_at > @now
  AND (sqlc.narg(tenant_id)::uuid IS NULL OR tenant_id = sqlc.narg(tenant_id))
  AND (@reason::text = '' OR reason = @reason)
GROUP BY kind, reason;

-- name: Discard :one
UPDATE dead_letters SET state = 'discarded', discarded_at = @now::timestamptz, discard_reason = @discard_reason, sweep_at = NULL
WHERE id = @id AND state = 'pending' AND (lease_until IS NULL OR lease_until < clock_timestamp())
RETURNING *;

-- name: Reopen :exec
UPDATE dead_letters SET state = 'pending', outcome = 'poisoned_again' WHERE id = $1;

-- name: Expire :many
-- Rows are locked before their payloads, as everywhere else.
WITH due AS (
    SELECT id, state FROM dead_letters
    WHERE id IN (SELECT dead_letter_id FROM payloads WHERE payloads.expires_at <= @now LIMIT 1000)
    FOR NO KEY UPDATE SKIP LOCKED
), erased AS (
    DELETE FROM payloads WHERE dead_letter_id IN (SELECT id FROM due)
)
UPDATE dead_letters
SET subject_sealed = NULL, subject_digest = NULL, sweep_at = NULL, state = CASE due.state WHEN 'pending' THEN 'expired' ELSE due.state END
FROM due WHERE dead_letters.id = due.id
RETURNING (due.state = 'pending')::boolean AS unreplayed;
