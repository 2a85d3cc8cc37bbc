-- +goose Up
CREATE TABLE tenants (
    id         uuid PRIMARY KEY,
    name       text        NOT NULL,
    plan       text        NOT NULL,
    addons     text[]      NOT NULL,
    disabled   boolean     NOT NULL,
    created_at timestamptz NOT NULL
);

CREATE TABLE api_keys (
    id          uuid PRIMARY KEY,
    -- Null for staff and services that belong to no tenant.
    tenant_id   uuid CONSTRAINT api_keys_tenant REFERENCES tenants,
    name        text        NOT NULL,
    user_id     text        NOT NULL,
    roles       text[]      NOT NULL,
    scopes      text[]      NOT NULL,
    prefix      text        NOT NULL,
    secret_hash bytea       NOT NULL UNIQUE,
    created_by  text        NOT NULL,
    created_at  timestamptz NOT NULL,
    expires_at  timestamptz,
    revoked_by  text,
    revoked_at  timestamptz
);

CREATE INDEX api_keys_by_tenant ON api_keys (tenant_id, id);

-- Every replica signs tokens with the one key.
CREATE TABLE signing_keys (
    generation integer PRIMARY KEY,
    sealed     bytea       NOT NULL,
    created_at timestamptz NOT NULL
);
