-- name: SelfieHold :exec
INSERT INTO held_selfies (check_id, sealed, delete_at) VALUES ($1, $2, $3);

-- name: SelfieGet :one
SELECT sealed FROM held_selfies WHERE check_id = $1;

-- name: SelfieDelete :exec
DELETE FROM held_selfies WHERE check_id = $1;

-- name: SelfiesDeleteOfChecks :exec
DELETE FROM held_selfies WHERE check_id = ANY(@check_ids::uuid[]);

-- name: SelfiesDeleteDue :exec
DELETE FROM held_selfies WHERE delete_at <= $1;

-- name: ProgressPut :exec
-- It writes nothing once the selfie has gone.
INSERT INTO replay_progress (check_id, progress, parcel, collect_at)
SELECT held.check_id, @progress::jsonb, @parcel::bytea, sqlc.narg(collect_at)::timestamptz
FROM held_selfies AS held WHERE held.check_id = @check_id
ON CONFLICT (check_id) DO UPDATE SET progress = EXCLUDED.progress, collect_at = EXCLUDED.collect_at;

-- name: ProgressGet :one
SELECT progress FROM replay_progress WHERE check_id = $1;

-- name: ProgressDue :many
-- Also locks them until the transaction ends.
SELECT replay_progress.progress, replay_progress.parcel, sqlc.embed(kyc_checks)
FROM replay_progress JOIN kyc_checks ON kyc_checks.id = replay_progress.check_id
WHERE collect_at <= @now::timestamptz ORDER BY collect_at LIMIT @row_limit FOR UPDATE OF replay_progress SKIP LOCKED;

-- name: ProgressSchedule :exec
UPDATE replay_progress SET collect_at = $2 WHERE check_id = $1;
