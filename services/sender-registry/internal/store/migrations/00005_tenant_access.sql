-- +goose Up

-- What the gateway has announced. A tenant without a row is enabled.
CREATE TABLE tenant_access (
    tenant_id uuid PRIMARY KEY,
    disabled  boolean NOT NULL,
    -- The gateway's count of its events for this tenant, to order them by.
    sequence  bigint  NOT NULL,
    revision  bigint  NOT NULL
);

CREATE INDEX tenant_access_by_revision ON tenant_access (revision);
