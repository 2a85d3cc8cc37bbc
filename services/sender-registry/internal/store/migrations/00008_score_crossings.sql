-- +goose Up

-- The score's last crossing of a threshold, which an export counts as a change. Each new
-- score is compared with crossed_score, so a crossing that an earlier release stored is
-- noticed with the next score.
ALTER TABLE scores
    ADD COLUMN crossed_score    integer NOT NULL DEFAULT 50,
    ADD COLUMN crossed_revision bigint  NOT NULL DEFAULT 0,
    ADD COLUMN crossed_at       timestamptz;
