-- +goose Up
CREATE TABLE idempotency_keys (
    tenant_id    uuid        NOT NULL,
    key_digest   bytea       NOT NULL,
    fingerprint  bytea       NOT NULL,
    -- The attempt that may complete the key, and until when it is waited for.
    attempt      uuid        NOT NULL,
    leased_until timestamptz NOT NULL,
    sealed_reply bytea,
    expires_at   timestamptz NOT NULL,
    PRIMARY KEY (tenant_id, key_digest)
);

CREATE INDEX idempotency_keys_expiry ON idempotency_keys (expires_at);
