-- +goose Up

-- Each time that the gateway disabled or enabled a tenant.
CREATE TABLE tenant_events (
    tenant_id uuid        NOT NULL,
    sequence  bigint      NOT NULL,
    at        timestamptz NOT NULL,
    disabled  boolean     NOT NULL,
    PRIMARY KEY (tenant_id, sequence)
);

-- +goose StatementBegin
CREATE FUNCTION was_disabled(tenant uuid, moment timestamptz) RETURNS boolean
LANGUAGE sql STABLE AS $$
    SELECT coalesce((SELECT disabled FROM tenant_events WHERE tenant_id = tenant AND at <= moment ORDER BY sequence DESC LIMIT 1), false)
$$;
-- +goose StatementEnd
