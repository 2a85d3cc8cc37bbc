-- +goose Up

-- Where the stream put the event. It is null if that is not known, and 0 if the
-- event is no part of the present stream and is not to be put back.
ALTER TABLE outbox ADD COLUMN stream_sequence bigint;

-- Each stream as a relay last saw it, to tell when it has lost events.
CREATE TABLE outbox_streams (
    -- Our name for the stream, and that of the one which holds its subjects.
    name           text PRIMARY KEY,
    holder         text        NOT NULL,
    -- A moment at which the holder existed, by the clock of NATS.
    existed_at     timestamptz NOT NULL,
    first_sequence bigint      NOT NULL,
    last_sequence  bigint      NOT NULL,
    refilled_at    timestamptz
);
