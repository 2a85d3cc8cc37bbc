-- +goose Up

ALTER TABLE outbox
    -- A bulk event gives way to the events of other entities.
    ADD COLUMN bulk     boolean NOT NULL DEFAULT false,
    -- An event that NATS refused holds up its entity until retry_at.
    ADD COLUMN failures integer NOT NULL DEFAULT 0,
    ADD COLUMN failure  text,
    ADD COLUMN retry_at timestamptz;

CREATE INDEX outbox_prompt ON outbox (id) WHERE published_at IS NULL AND NOT bulk;
CREATE INDEX outbox_entity ON outbox (entity) WHERE published_at IS NULL;
CREATE INDEX outbox_refused ON outbox (id) WHERE published_at IS NULL AND retry_at IS NOT NULL;

-- The run of the database server in which the stream was last seen.
ALTER TABLE outbox_streams ADD COLUMN server_run text NOT NULL DEFAULT '';

-- Parts of a stream that may hold events whose writes the database has lost.
CREATE TABLE outbox_searches (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name           text   NOT NULL,
    holder         text   NOT NULL,
    after_sequence bigint NOT NULL,
    last_sequence  bigint NOT NULL
);
