-- +goose Up
CREATE TABLE webhooks (
    id              uuid PRIMARY KEY,
    tenant_id       uuid        NOT NULL REFERENCES tenants,
    description     text        NOT NULL,
    event_types     text[]      NOT NULL,
    -- The secrets, and the URL, which often holds one too.
    sealed_endpoint bytea       NOT NULL,
    -- Empty while the webhook is enabled.
    disabled_reason text        NOT NULL,
    -- Events from before this are not for it.
    enabled_at      timestamptz NOT NULL,
    created_at      timestamptz NOT NULL
);

CREATE INDEX webhooks_by_tenant ON webhooks (tenant_id, id);

CREATE TABLE webhook_deliveries (
    id              uuid PRIMARY KEY,
    webhook_id      uuid        NOT NULL REFERENCES webhooks ON DELETE CASCADE,
    event_id        uuid        NOT NULL,
    event_type      text        NOT NULL,
    sealed_payload  bytea       NOT NULL,
    state           text        NOT NULL CHECK (state IN ('PENDING', 'DELIVERED', 'FAILED')),
    next_attempt_at timestamptz CHECK ((next_attempt_at IS NOT NULL) = (state = 'PENDING')),
    -- The place in the retry schedule, which a resend starts again.
    failures        integer     NOT NULL DEFAULT 0,
    attempt_count   integer     NOT NULL DEFAULT 0,
    -- The latest few, oldest first.
    attempts        jsonb       NOT NULL DEFAULT '[]',
    -- A lease runs on the database's clock, which all replicas share.
    lease_id        uuid,
    leased_until    timestamptz,
    created_at      timestamptz NOT NULL,
    -- When it was made, or last sent again on request.
    queued_at       timestamptz NOT NULL,
    UNIQUE (webhook_id, event_id)
);

CREATE INDEX webhook_deliveries_listed ON webhook_deliveries (webhook_id, id);
CREATE INDEX webhook_deliveries_due ON webhook_deliveries (webhook_id, next_attempt_at, id) WHERE state = 'PENDING';
CREATE INDEX webhook_deliveries_by_age ON webhook_deliveries (queued_at);
