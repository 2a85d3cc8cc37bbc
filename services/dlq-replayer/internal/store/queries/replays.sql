-- name: Claim :execrows
-- It fails if a replay has ended since the caller read the row, or one is under way.
UPDATE dead_letters SET lease_id = @lease_id::uuid, lease_until = clock_timestamp() + make_interval(secs => @seconds::float8)
WHERE id = @id AND state = 'pending' AND attempts = @attempts AND (lease_until IS NULL OR lease_until < clock_timestamp());

-- name: Renew :exec
UPDATE dead_letters SET lease_until = clock_timestamp() + make_interval(secs => @seconds::float8)
WHERE id = @id AND lease_id = @lease_id::uuid;

-- name: EndAttempt :exec
UPDATE dead_letters
SET attempts = attempts + 1, attempted_at = @now::timestamptz, lease_id = NULL, lease_until = NULL,
    state = @state, reason = @reason, route = @route, sweeps = @sweeps, sweep_at = @sweep_at,
    outcome = @outcome, outcome_reason = @outcome_reason, verification_id = @verification_id, provider = @provider, score = @score
WHERE id = @id;

-- name: DueRoutes :many
SELECT service, route FROM dead_letters
WHERE state = 'pending' AND sweep_at <= @now::timestamptz AND expires_at > @now
GROUP BY service, route ORDER BY min(sweep_at);

-- name: NextDue :one
SELECT * FROM dead_letters
WHERE state = 'pending' AND service = @service AND route = @route AND sweep_at <= @now::timestamptz AND expires_at > @now
  AND (lease_until IS NULL OR lease_until < clock_timestamp())
ORDER BY sweep_at LIMIT 1;

-- name: LockSweeps :exec
SELECT pg_advisory_xact_lock('audit_entries'::regclass::oid::bigint);

-- name: CountSweeps :one
SELECT count(*) FROM audit_entries WHERE actor_type = 'sweeper' AND action = 'replay_started' AND at > @since;
