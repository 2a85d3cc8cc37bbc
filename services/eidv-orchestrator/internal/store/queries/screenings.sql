-- name: ScreeningAwait :exec
INSERT INTO awaited_screenings (check_id, orders, collect_at) VALUES ($1, $2, $3);

-- name: ScreeningsDue :many
-- Also locks them until the transaction ends.
SELECT awaited_screenings.orders, sqlc.embed(kyc_checks)
FROM awaited_screenings JOIN kyc_checks ON kyc_checks.id = awaited_screenings.check_id
WHERE collect_at <= @now::timestamptz ORDER BY collect_at LIMIT @row_limit FOR UPDATE OF awaited_screenings SKIP LOCKED;

-- name: ScreeningSchedule :exec
UPDATE awaited_screenings SET collect_at = $2 WHERE check_id = $1;

-- name: ScreeningEnd :execrows
DELETE FROM awaited_screenings WHERE check_id = $1;

-- name: ScreeningsEndOfParty :exec
DELETE FROM awaited_screenings WHERE check_id IN (SELECT id FROM kyc_checks WHERE tenant_id = $1 AND party_id = $2);
