-- +goose Up

-- Each running replica counts up its own row. A count that has gone back shows a loss.
CREATE TABLE heartbeats (
    replica uuid        PRIMARY KEY,
    beats   bigint      NOT NULL,
    beat_at timestamptz NOT NULL
) WITH (fillfactor = 10);

-- What this database is known to have lost.
CREATE TABLE lost_writes (
    -- An event's own id, for the kind 'event'.
    id              uuid        PRIMARY KEY,
    kind            text        NOT NULL CHECK (kind IN ('period', 'effects', 'event')),
    detail          text        NOT NULL,
    -- When the lost write was made, as nearly as is known.
    written_at      timestamptz NOT NULL,
    found_at        timestamptz NOT NULL DEFAULT now(),
    -- The rest of an event. Its detail is its subject.
    entity          text        NOT NULL DEFAULT '',
    stream_sequence bigint      NOT NULL DEFAULT 0,
    event           text        NOT NULL DEFAULT '',
    -- Null until the service has had its chance to restore it.
    restored        boolean,
    acknowledged_at timestamptz
);

CREATE INDEX lost_writes_to_restore ON lost_writes (entity) WHERE restored IS NULL;
CREATE INDEX lost_writes_open ON lost_writes (written_at) WHERE acknowledged_at IS NULL;
