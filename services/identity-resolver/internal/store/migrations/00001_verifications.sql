-- +goose Up
CREATE TABLE verifications (
    id             uuid             PRIMARY KEY,
    tenant_id      uuid             NOT NULL,
    kind           text             NOT NULL,
    country        text             NOT NULL,
    status         text             NOT NULL CHECK (status IN ('verified', 'failed', 'provider_down')),
    score          double precision NOT NULL CHECK (score BETWEEN 0 AND 1),
    provider       text             NOT NULL,
    reason         text             NOT NULL,
    cached         boolean          NOT NULL,
    requested_by   text             NOT NULL,
    subject_digest bytea            NOT NULL,
    -- The subject, the consent and which fields matched.
    sealed_detail  bytea            NOT NULL,
    -- The dead letter that this verification left.
    dead_letter_id uuid,
    -- The dead letter that this one decided. It outlives the idempotency key.
    decides        uuid             UNIQUE,
    replay_of      uuid,
    created_at     timestamptz      NOT NULL
);

CREATE INDEX verifications_by_tenant ON verifications (tenant_id, id);
CREATE INDEX verifications_by_subject ON verifications (tenant_id, subject_digest, id);

-- Each resolve: who asked, and with what consent.
CREATE TABLE lookups (
    id             uuid        PRIMARY KEY,
    tenant_id      uuid        NOT NULL,
    country        text        NOT NULL,
    type           text        NOT NULL,
    outcome        text        NOT NULL,
    provider       text        NOT NULL,
    requested_by   text        NOT NULL,
    sealed_consent bytea       NOT NULL,
    created_at     timestamptz NOT NULL
);

-- The images of a dead letter, which are too large for its event.
CREATE TABLE held_images (
    dead_letter_id   uuid        PRIMARY KEY,
    sealed_selfie    bytea       NOT NULL,
    sealed_reference bytea       NOT NULL,
    expires_at       timestamptz NOT NULL
);

CREATE INDEX held_images_expiry ON held_images (expires_at);

CREATE TABLE billable_calls (
    tenant_id uuid   NOT NULL,
    day       date   NOT NULL,
    provider  text   NOT NULL,
    country   text   NOT NULL,
    kind      text   NOT NULL,
    calls     bigint NOT NULL,
    PRIMARY KEY (tenant_id, day, provider, country, kind)
);
