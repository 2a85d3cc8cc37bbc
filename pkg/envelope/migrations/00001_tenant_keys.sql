-- +goose Up
CREATE TABLE tenant_keys (
    tenant_id  uuid PRIMARY KEY,
    wrapped    bytea       NOT NULL,
    created_at timestamptz NOT NULL
);
