-- +goose Up

-- What the last event said of each tenant. Where that differs from disabled, an event is
-- owed. That is so of a tenant that an earlier release, or a gateway without NATS, disabled.
ALTER TABLE tenants
    ADD COLUMN announced_disabled boolean NOT NULL DEFAULT false,
    ADD COLUMN announced_sequence bigint  NOT NULL DEFAULT 0;

CREATE INDEX tenants_unannounced ON tenants (id) WHERE disabled <> announced_disabled;
