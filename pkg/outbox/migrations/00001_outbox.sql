-- +goose Up
CREATE TABLE outbox (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    event_id     uuid        NOT NULL,
    entity       text        NOT NULL,
    subject      text        NOT NULL,
    payload      text        NOT NULL,
    traceparent  text        NOT NULL,
    created_at   timestamptz NOT NULL,
    -- When the event leaves its stream, and so need not be kept to refill it.
    expires_at   timestamptz NOT NULL,
    published_at timestamptz
);

CREATE INDEX outbox_unpublished ON outbox (id) WHERE published_at IS NULL;
CREATE INDEX outbox_expiry ON outbox (expires_at) WHERE published_at IS NOT NULL;
