-- +goose Up
ALTER TABLE senders
    -- The first activation. It is the year 1 for a sender that was imported.
    ADD COLUMN activated_at timestamptz NOT NULL DEFAULT '0001-01-01 00:00:00+00',
    -- When the value's previous registration let go of it.
    ADD COLUMN held_after   timestamptz NOT NULL DEFAULT '0001-01-01 00:00:00+00';

UPDATE senders SET held_after = coalesce(nullif(succession.released_at, '0001-01-01 00:00:00+00'), first_event_at)
FROM (SELECT id, lag(released_at) OVER (PARTITION BY value ORDER BY first_event_at, id) AS released_at FROM senders) AS succession
WHERE succession.id = senders.id AND succession.released_at IS NOT NULL;

ALTER TABLE scores
    -- Messages within the window that were submitted before the latest reactivation.
    ADD COLUMN earlier_submitted bigint NOT NULL DEFAULT 0,
    -- Equal to sequence, unless a release without these columns wrote the row last.
    -- Its sums then follow other rules, and must be made afresh.
    ADD COLUMN summed_sequence   bigint NOT NULL DEFAULT 0;
