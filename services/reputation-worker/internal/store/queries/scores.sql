-- name: ScoresByID :many
SELECT * FROM scores WHERE sender_id = ANY(@ids::uuid[]);

-- name: ScoresPut :exec
INSERT INTO scores (
    sender_id, score, sequence, window_start, submitted, delivered, blocked, complaints, fraud, in_doubt, earlier_submitted, summed_sequence)
SELECT unnest(@ids::uuid[]), unnest(@scores::integer[]), unnest(@sequences::bigint[]), unnest(@window_starts::timestamptz[]),
       unnest(@submitted::bigint[]), unnest(@delivered::bigint[]), unnest(@blocked::bigint[]), unnest(@complaints::bigint[]), unnest(@fraud::bigint[]),
       unnest(@in_doubt::boolean[]), unnest(@earlier_submitted::bigint[]), unnest(@sequences::bigint[])
ON CONFLICT (sender_id) DO UPDATE SET
    score = excluded.score, sequence = excluded.sequence, window_start = excluded.window_start, submitted = excluded.submitted,
    delivered = excluded.delivered, blocked = excluded.blocked, complaints = excluded.complaints, fraud = excluded.fraud,
    in_doubt = excluded.in_doubt, earlier_submitted = excluded.earlier_submitted, summed_sequence = excluded.summed_sequence;

-- name: ScoresInDoubt :many
SELECT scores.* FROM scores WHERE in_doubt AND (SELECT scored FROM senders WHERE id = sender_id) ORDER BY sender_id LIMIT @size;

-- name: HistoryAdd :copyfrom
INSERT INTO reputation_history (sender_id, sequence, at, previous_score, score, trigger) VALUES ($1, $2, $3, $4, $5, $6);

-- name: HistoryPage :many
SELECT * FROM reputation_history WHERE sender_id = @sender_id AND (@before::bigint = 0 OR sequence < @before)
ORDER BY sequence DESC LIMIT @size;

-- name: HistoryByDay :many
-- The last score of each day that has one, oldest first.
SELECT DISTINCT ON (1) date_trunc('day', at, 'UTC')::timestamptz AS day, score
FROM reputation_history WHERE sender_id = $1 ORDER BY 1, sequence DESC;
