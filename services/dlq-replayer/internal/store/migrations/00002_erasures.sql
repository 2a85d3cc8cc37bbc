-- +goose Up

-- When the payload and the subject were erased on request.
ALTER TABLE dead_letters ADD COLUMN erased_at timestamptz;

-- An erasure waits here until its dead letter has arrived.
CREATE TABLE awaited_erasures (
    dead_letter_id uuid NOT NULL,
    tenant_id      uuid NOT NULL,
    PRIMARY KEY (dead_letter_id, tenant_id)
);
