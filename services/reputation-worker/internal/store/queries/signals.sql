-- name: SignalsAdd :copyfrom
INSERT INTO signals (name, at, tenant_id, submitted, delivered, blocked, complaints, fraud, received_at, waiting)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10);

-- name: SignalsSum :many
-- Sums the signals that count against each sender within its own span of time. Of
-- those up to its counts_after, only the messages submitted are summed, and apart.
SELECT span.id::uuid AS sender_id, sums.submitted, sums.delivered, sums.blocked, sums.complaints, sums.fraud, sums.earlier_submitted
FROM (
    SELECT unnest(@ids::uuid[]) AS id, unnest(@sender_values::text[]) AS value, unnest(@owners::uuid[]) AS owner,
           unnest(@afters::timestamptz[]) AS after, unnest(@untils::timestamptz[]) AS until,
           unnest(@counts_afters::timestamptz[]) AS counts_after
) AS span, LATERAL (
    SELECT coalesce(sum(s.submitted) FILTER (WHERE s.at > span.counts_after), 0)::bigint AS submitted,
           coalesce(sum(s.delivered) FILTER (WHERE s.at > span.counts_after), 0)::bigint AS delivered,
           coalesce(sum(s.blocked) FILTER (WHERE s.at > span.counts_after), 0)::bigint AS blocked,
           coalesce(sum(s.complaints) FILTER (WHERE s.at > span.counts_after), 0)::bigint AS complaints,
           coalesce(sum(s.fraud) FILTER (WHERE s.at > span.counts_after), 0)::bigint AS fraud,
           coalesce(sum(s.submitted) FILTER (WHERE s.at <= span.counts_after), 0)::bigint AS earlier_submitted
    FROM signals AS s
    WHERE s.name = ANY(ARRAY[span.value, span.id::text]) AND s.at > span.after AND s.at <= span.until
      AND (s.tenant_id IS NULL OR s.tenant_id = span.owner OR was_delegate(span.id, s.tenant_id, s.at))
      -- Few tenants were ever disabled, and the lists spare the rest a call for each signal.
      AND NOT (s.blocked > 0 AND span.owner IN (SELECT tenant_id FROM tenant_events) AND was_disabled(span.owner, s.at))
      AND NOT (s.blocked > 0 AND s.tenant_id IS NOT NULL AND s.tenant_id IN (SELECT tenant_id FROM tenant_events) AND was_disabled(s.tenant_id, s.at))
    HAVING count(*) > 0
) AS sums;
