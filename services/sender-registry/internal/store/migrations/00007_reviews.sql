-- +goose Up

-- The tenant ended the application itself.
ALTER TABLE sender_ids ADD COLUMN withdrawn boolean NOT NULL DEFAULT false;

-- With sender_ids_holder, this finds every registration of a value.
CREATE INDEX sender_ids_ended ON sender_ids (value) WHERE released_at IS NOT NULL;

-- The registrations that have any delegate.
CREATE INDEX sender_ids_delegated ON sender_ids (id) WHERE delegates @> '[{}]' AND released_at IS NULL;

-- A document that was replaced is kept, since a decision may rest on it.
ALTER TABLE kyc_documents ADD COLUMN replaced_at timestamptz;

-- What tenants have written to reviewers. It is not in the audit log, which can never be erased.
CREATE TABLE replies (
    id              uuid PRIMARY KEY,
    registration_id uuid        NOT NULL REFERENCES sender_ids,
    -- What the reviewer had asked, if anything.
    in_reply_to     text        NOT NULL,
    message         text        NOT NULL,
    created_at      timestamptz NOT NULL
);

CREATE INDEX replies_by_registration ON replies (registration_id, id);
