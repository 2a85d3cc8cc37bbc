-- name: SignalsAdd :copyfrom
INSERT INTO signals (name, at, tenant_id, submitted, delivered, blocked, complaints, fraud, received_at, waiting)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: SignalsSum :many
-- Sums the signals that count against each sender within its own span of time.
SELECT span.id::uuid AS sender_id, sums.submitted, sums.delivered, sums.blocked, sums.complaints, sums.fraud
FROM (
    SELECT unnest(@ids::uuid[]) AS id, unnest(@sender_values::text[]) AS value, unnest(@owners::uuid[]) AS owner,
           unnest(@afters::timestamptz[]) AS after, unnest(@untils::timestamptz[]) AS until
) AS span, LATERAL (
    SELECT sum(s.submitted)::bigint AS submitted, sum(s.delivered)::bigint AS delivered, sum(s.blocked)::bigint AS blocked,
           sum(s.complaints)::bigint AS complaints, sum(s.fraud)::bigint AS fraud
    FROM signals AS s
    WHERE s.name = ANY(ARRAY[span.value, span.id::text]) AND s.at > span.after AND s.at <= span.until
      AND (s.tenant_id IS NULL OR s.tenant_id = span.owner OR was_delegate(span.id, s.tenant_id, s.at))
    HAVING count(*) > 0
) AS sums;
