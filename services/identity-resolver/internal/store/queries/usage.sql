-- name: CountBillableCall :exec
INSERT INTO billable_calls (tenant_id, day, provider, country, kind, calls) VALUES ($1, $2, $3, $4, $5, 1)
ON CONFLICT (tenant_id, day, provider, country, kind) DO UPDATE SET calls = billable_calls.calls + 1;

-- name: BillableCalls :many
SELECT provider, country, kind, sum(calls)::bigint AS calls FROM billable_calls
WHERE tenant_id = $1 AND day BETWEEN @first_day AND @last_day
GROUP BY provider, country, kind ORDER BY provider, country, kind;
