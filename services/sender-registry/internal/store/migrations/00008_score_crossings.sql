-- +goose Up

-- The score's last crossing of a threshold, which an export counts as a change. Each new
-- score is compared with crossed_score, which is null where an earlier release stored
-- a crossing: whatever score comes next is then a change.
ALTER TABLE scores
    ADD COLUMN crossed_score    integer DEFAULT 50,
    ADD COLUMN crossed_revision bigint  NOT NULL DEFAULT 0,
    ADD COLUMN crossed_at       timestamptz;

UPDATE scores SET crossed_score = NULL WHERE score NOT BETWEEN 50 AND 69;
